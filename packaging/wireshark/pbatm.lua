-- Shows PROFIBUS FDL frames in pbatm's captures, on the line and inside AAL5.
-- Copy it into Wireshark's plugin folder, or run: wireshark -X lua_script:pbatm.lua

local fdl = Proto("fdl", "PROFIBUS FDL")

local SD1, SD2, SD3, TOKEN, ACK = 0x10, 0x68, 0xA2, 0xDC, 0xE5
local delimiters = { [SD1] = "SD1", [SD2] = "SD2", [SD3] = "SD3", [TOKEN] = "token", [ACK] = "short acknowledgement" }
local requests = {
    [3] = "SDA low", [4] = "SDN low", [5] = "SDA high", [6] = "SDN high", [7] = "MSRD", [9] = "FDL status",
    [12] = "SRD low", [13] = "SRD high", [14] = "ident", [15] = "LSAP status",
}
local replies = {
    [0] = "OK", [1] = "user error", [2] = "no resource", [3] = "SAP not active", [8] = "data low", [9] = "no data",
    [10] = "data high", [12] = "data low, no resource", [13] = "data high, no resource",
}
local services = {
    [55] = "Set_Slave_Add", [56] = "Rd_Inp", [57] = "Rd_Outp", [58] = "Global_Control", [59] = "Get_Cfg",
    [60] = "Slave_Diag", [61] = "Set_Prm", [62] = "Chk_Cfg",
}
local data_exchanges = { ["SRD low"] = true, ["SRD high"] = true, ["data low"] = true, ["data high"] = true }
-- The first bytes of the AAL5 payloads that are no frames.
local link_messages = {
    [0xB0] = "piece of a frame", [0xB1] = "last piece of a frame", [0xB2] = "frame given up",
    [0xC1] = "key handshake: hello", [0xC2] = "key handshake: welcome", [0xC3] = "sealed",
}

local fields = {
    sd = ProtoField.uint8("fdl.sd", "Start delimiter", base.HEX, delimiters),
    da = ProtoField.uint8("fdl.da", "Destination", base.DEC, nil, 0x7F),
    sa = ProtoField.uint8("fdl.sa", "Source", base.DEC, nil, 0x7F),
    fc = ProtoField.uint8("fdl.fc", "Frame control", base.HEX),
    dsap = ProtoField.uint8("fdl.dsap", "DSAP", base.DEC, services, 0x3F),
    ssap = ProtoField.uint8("fdl.ssap", "SSAP", base.DEC, services, 0x3F),
    service = ProtoField.string("fdl.service", "DP service"),
    data = ProtoField.bytes("fdl.data", "Data"),
    fcs = ProtoField.uint8("fdl.fcs", "FCS", base.HEX),
}
fdl.fields = fields
local damaged = ProtoExpert.new("fdl.damaged", "Damaged frame", expert.group.CHECKSUM, expert.severity.WARN)
fdl.experts = { damaged }

local function announced_length(bytes)
    local start = bytes(0, 1):uint()
    if start == SD2 and bytes:len() >= 10 then
        return bytes(1, 1):uint() + 6
    end
    return ({ [SD1] = 6, [SD3] = 14, [TOKEN] = 3, [ACK] = 1 })[start]
end

-- Adds what follows the addresses, and gives the summary.
local function dissect_body(bytes, at, tree)
    local control, last = bytes(at + 2, 1):uint(), bytes:len() - 2
    local is_request = control % 0x80 >= 0x40
    local name = (is_request and requests or replies)[control % 16] or "reserved"
    tree:add(fields.fc, bytes(at + 2, 1)):append_text(" (" .. name .. ")")

    local data, saps = at + 3, {}
    for index, field in ipairs({ fields.dsap, fields.ssap }) do
        if bytes(at + index - 1, 1):uint() >= 0x80 and data < last then
            tree:add(field, bytes(data, 1))
            saps[index], data = bytes(data, 1):uint() % 0x40, data + 1
        end
    end
    local sap = saps[is_request and 1 or 2]
    local service = services[sap] or (not sap and data_exchanges[name] and "Data_Exchange")
    if service then
        tree:add(fields.service, service):set_generated()
    end
    if data < last then
        tree:add(fields.data, bytes(data, last - data))
    end

    local sum = 0
    for index = at, last - 1 do
        sum = (sum + bytes(index, 1):uint()) % 256
    end
    local is_correct = sum == bytes(last, 1):uint()
    tree:add(fields.fcs, bytes(last, 1)):append_text(is_correct and " (correct)" or " (incorrect)")
    if not is_correct then
        tree:add_proto_expert_info(damaged)
    end
    return service and name .. ", " .. service or name
end

function fdl.dissector(bytes, packet, root)
    local start = bytes:len() > 0 and bytes(0, 1):uint()
    if link_messages[start] then
        packet.cols.protocol, packet.cols.info = "pbatm", link_messages[start]
        return
    end
    local tree = root:add(fdl, bytes())
    packet.cols.protocol = "FDL"
    if not start or announced_length(bytes) ~= bytes:len() then
        tree:add_proto_expert_info(damaged)
        packet.cols.info = "damaged"
        return
    end
    tree:add(fields.sd, bytes(0, 1))
    packet.cols.info = delimiters[start]
    if start ~= ACK then
        local at = start == SD2 and 4 or 1
        tree:add(fields.da, bytes(at, 1))
        tree:add(fields.sa, bytes(at + 1, 1))
        packet.cols.dst, packet.cols.src = tostring(bytes(at, 1):uint() % 0x80), tostring(bytes(at + 1, 1):uint() % 0x80)
        if start ~= TOKEN then
            packet.cols.info = dissect_body(bytes, at, tree)
        end
    end
end

-- Wireshark has no encapsulation for link type 257, and calls it unknown (0).
DissectorTable.get("wtap_encap"):add(0, fdl)
-- It guesses an AAL5 payload's type from the first bytes, so this takes over every guess.
for guess = 0, 7 do
    DissectorTable.get("atm.aal5.type"):add(guess, fdl)
end
