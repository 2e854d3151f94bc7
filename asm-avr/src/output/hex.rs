//! Intel HEX.

use ihex::Record;

use super::Firmware;

/// Where the GNU tools and simavr expect EEPROM in a file that also has flash.
pub const EEPROM_BASE: u32 = 0x81_0000;

fn hex(segments: &[(u32, &[u8])]) -> String {
    const RECORD: u32 = 16;
    let (mut records, mut page) = (Vec::new(), 0);
    for &(mut address, mut bytes) in segments {
        while !bytes.is_empty() {
            if std::mem::replace(&mut page, address >> 16) != address >> 16 {
                records.push(Record::ExtendedLinearAddress(page as u16));
            }
            let (value, rest) = bytes.split_at(bytes.len().min((RECORD - address % RECORD) as usize));
            records.push(Record::Data { offset: address as u16, value: value.to_vec() });
            (address, bytes) = (address + value.len() as u32, rest);
        }
    }
    records.push(Record::EndOfFile);
    ihex::create_object_file_representation(&records).expect("the records are short, and end once")
}

impl Firmware {
    /// Flash, and then any contents of EEPROM at 0x810000.
    pub fn hex(&self) -> String {
        hex(&[(self.origin, &self.flash), (EEPROM_BASE, &self.eeprom)])
    }

    pub fn flash_hex(&self) -> String {
        hex(&[(self.origin, &self.flash)])
    }

    /// EEPROM alone, from address 0, if the program gives it any contents.
    pub fn eeprom_hex(&self) -> Option<String> {
        (!self.eeprom.is_empty()).then(|| hex(&[(0, &self.eeprom)]))
    }
}
