//! A file of any kind, as a field, a table, a log and a mesh.
#![no_main]

use permeate_core::{Choice, DataFile, DataFiles, MeshFormat};
use permeate_formats::Files;
use permeate_fuzz::Input;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let files = Files(Input(bytes));
    let mut file = DataFile::default();
    (file.path, file.first_key) = ("f".into(), "time");
    for columns in [[None, None], [Some(Choice::Number(1)), Some(Choice::Name("krw".into()))]] {
        file.columns = columns;
        let _ = files.table(&file);
        let _ = files.field(&file, 4).map(|field| field.values.take(100).count());
    }
    let _ = files.mesh("f", MeshFormat::Gmsh { thickness: 1.0 });
});
