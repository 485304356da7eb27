//! Any file is refused with a cure, or offers a rate.
#![no_main]

libfuzzer_sys::fuzz_target!(|content: &[u8]| {
    match pbatm_config::Device::parse(content, std::path::Path::new("device.gsd")) {
        Ok(device) => assert!(!device.rates.is_empty()),
        Err(error) => assert!(!error.cure().is_empty()),
    }
});
