//! `pbatm keygen`.

use pbatm_config::{Error, key_text};
use pbatm_proto::relay::Key;

use crate::report::Verdict;
use crate::{args, files, output};

pub(crate) fn run(args: &args::Keygen) -> Result<Verdict, Error> {
    files::write_new(&args.out, &key_text(&Key::random()), 0o600)?;
    output::note(format_args!(
        "wrote {}; copy it to every bridge, and name it as key_file under [backbone]",
        args.out.display()
    ));
    Ok(Verdict::Pass)
}
