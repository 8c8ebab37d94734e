use super::{
    MILLIDARCY, assert_all_give, assert_all_refused, gives, gzipped, permeability, permeability_with, simulation,
};

const ROCK: [f64; 6] = [120.0, 80.0, 1500.0, 95.0, 230.0, 60.0];
const MD: &str = ",unit='mD'";
const KX: &str = ",unit='mD',column='kx'";
pub const TENSOR: &str = "/* x */ FoamFile { format ascii; class volSymmTensorField; }\ndimensions [0 2 0 0 0 0 0];\n\
                          internalField nonuniform List<symmTensor> 2((1e-12 0 0 2e-12 0 3e-12) (4e-12 0 0 5e-12 0 6e-12)); // end";
pub const LAYERS: &str = "SPECGRID\n2 1 3 1 F /\n\nPERMX\n-- K=1 first\n2*1000 2*100 2*10 /\n";

fn on_line(text: &str, keys: &str) -> crate::Result<super::Taken> {
    permeability(text, [6, 1, 1], keys)
}

fn on_plane(text: &str, keys: &str) -> crate::Result<super::Taken> {
    permeability(text, [3, 2, 1], keys)
}

#[test]
fn a_column_reads_the_same_however_it_was_saved() {
    let files = [
        ("120\n80\n1500\n95\n230\n60\n", MD),
        ("120 80\n1500\n\n95 230 60", MD),
        ("120,80,1500,95,230,60", MD),
        ("k (D),0.12,0.08,1.5,0.095,0.23,0.06", ""),
        ("k (D)\n0.12\n0.08\n1.5\n0.095\n0.23\n0.06\n", ""),
        ("k\nD\n0,12\n0,08\n1,5\n0,095\n0,23\n0,06\n", ",unit='D'"),
        ("k, darcy\n0,12\n0,08\n1,5\n0,095\n0,23\n0,06\n", ""),
        ("0,12\n0,08\n1,5\n0,095\n0,23\n0,06\n", ",unit='D'"),
        ("# permeability of plug 7 in mDarcy\n120\n80\n1500\n95\n230\n60\n", ""),
        ("Sample,A12\nLength,5.1\n\nPERM (MD)\n120\n80\n1500\n95\n230\n60\n", ""),
        ("k\n(mD)\n120\n80\n1500\n# lower half\n95\n230\n60\nMean 347.5\n", ""),
        (",k\n0,120\n1,80\n2,1500\n3,95\n4,230\n5,60\n", MD),
        (",k\n0,120\n1,80\n2,1500\n3,95\n4,230\n5,60\n", ",unit='mD',column='k'"),
        (",0\n0,120\n1,80\n2,1500\n3,95\n4,230\n5,60\n", MD),
        ("0,120\n1,80\n2,1500\n3,95\n4,230\n5,60\n", ",unit='mD',column=2"),
        ("\"\",\"kx\"\n\"1\",120\n\"2\",80\n\"3\",1500\n\"4\",95\n\"5\",230\n\"6\",60\n", MD),
        (
            "\"phi\" \"kx\"\n\"1\" 0.2 120\n\"2\" 0.2 80\n\"3\" 0.2 1500\n\"4\" 0.2 95\n\"5\" 0.2 230\n\"6\" 0.2 60\n",
            KX,
        ),
        ("facies,kx\nsand,120\nsand,80\nsand,1500\nsilt,95\nsand,230\nsilt,60\n", KX),
        ("facies,kx\nsand,120\nsand,80\nsand,1500\nsilt,95\nsand,230\nsilt,60\n", MD),
        ("Well,A\nDepth,2100\nfacies,kx_mD\nsand,120\nsand,80\nsand,1500\nsilt,95\nsand,230\nsilt,60\n", ""),
        ("facies kx\nfine sand 120\nsand 80\ncoarse sand 1500\nsilt 95\nsand 230\nsilt 60\n", KX),
        ("kx,note\n120,\n80,cracked\n1500,see page 2\n95,\n230,\n60,\n", MD),
        ("rock\n2\nphi\nkx\n0.2 120\n0.2 80\n0.2 1500\n0.2 95\n0.2 230\n0.2 60\n", ",unit='mD',column=2"),
        ("rock\n1\nperm\n120\n80\n1500\n95\n230\n60\n", MD),
        ("0\n120\n80\n1500\n95\n230\n60\n", MD),
        ("k / 10^-3 D\n120\n80\n1500\n95\n230\n60\n", ""),
        ("-- rock\nNOECHO\nPERMX -- all\n 120 80 1.5D3\n 1*95 230 60/ done\n", MD),
        (
            "PERMX 120 80 1500 95 230 60 /\nMULTIPLY\n PERMZ 0.1 /\n/\nCOPY\nPERMX PERMY /\n/\n",
            ",unit='mD',keyword='permx'",
        ),
        ("FoamFile{format ascii;}\ninternalField nonuniform List<scalar> 6(120 80 1500 95 230 60);", MD),
    ];
    assert_all_give(&files, on_line, &ROCK);
    let account = on_line(files[19].0, "").unwrap().account;
    for words in [
        "column 2 `kx_mD`, in mD",
        "from 5.92154e-14 to 1.48038e-12 m2",
        "6 values used, from lines 4 to 9",
        "lines 1 to 2",
    ] {
        assert!(account.contains(words), "{account}");
    }
}

#[test]
fn arrays_read_the_same_as_text() {
    let header = "{'descr': '>f2', 'fortran_order': False, 'shape': (4,), }\n";
    let halves =
        [b"\x93NUMPY\x01\x00", &[header.len() as u8, 0][..], header.as_bytes(), &[0x34, 0, 0x34, 0, 0x34, 0, 0x38, 0]]
            .concat();
    let doubles: Vec<u8> = [0.25_f64, 0.25, 0.25, 0.5].iter().flat_map(|value| value.to_le_bytes()).collect();
    let foam = [b"FoamFile{format binary;}\ninternalField nonuniform List<scalar>\n4\n(", &doubles[..], b");"].concat();
    for bytes in [foam, gzipped(&halves), halves, gzipped(b"PERMX\n3*0.25 0.5 /")] {
        assert!(gives(&permeability(bytes, [4, 1, 1], MD), &[0.25, 0.25, 0.25, 0.5]));
    }
}

#[test]
fn a_grid_has_a_row_for_each_row_of_cells() {
    let files = [
        ("120,80,1500\n95,230,60\n", MD),
        ("# k (mD)\n120 80 1500\n95 230 60\n", ""),
        (",0,1,2\n0,120,80,1500\n1,95,230,60\n", MD),
        ("\"\",\"V1\",\"V2\",\"V3\"\n\"1\",120,80,1500\n\"2\",95,230,60\n", MD),
        ("low,120,80,1500\nhigh,95,230,60\n", MD),
        ("120 80 1500 95\n230 60\n", MD),
        ("x,y,kx\n0,0,120\n0,1,95\n1,0,80\n1,1,230\n2,0,1500\n2,1,60\n", KX),
        ("95;230;60\n120;80;1500\n", ",unit='mD',layers='top-down'"),
    ];
    assert_all_give(&files, on_plane, &ROCK);
    let refused = [
        ("120,80\n1500,95\n230,60\n", MD, "has 3 rows of 2, but the mesh needs 2 rows of 3"),
        ("120,,1500\n95,230,60\n", MD, "line 1: the value of cell 1 is missing"),
        ("i,j,kx\n1,1,5\n2,1,5\n1,2,5\n2,2,5\n1,3,5\n2,3,5\n", KX, "make a grid of 2 × 3"),
        ("phi,k\n0.2,120\n0.2,80\n0.2,95\n", MD, "`column` must name one"),
        ("phi k\n0.2 120\n0.2 80\n0.2 95\n", MD, "`column` must name one"),
    ];
    assert_all_refused(&refused, on_plane);
    let wrapped = "1 2 3 4 5\n".repeat(12);
    assert!(permeability(&wrapped, [20, 3, 1], MD).is_ok() && permeability(&wrapped, [12, 5, 1], MD).is_err());
    assert!(permeability(&wrapped, [5, 4, 3], MD).is_ok() && permeability(&wrapped, [4, 5, 3], MD).is_err());
}

#[test]
fn a_doubtful_field_is_refused_with_its_line_and_cause() {
    let files = [
        ("k (D)\n1\n2\n", MD, "`k (D)` on line 1 puts"),
        ("k (furlong)\n1\n2\n", "", "not known"),
        ("phi (%)\n1\n2\n", MD, "measures a plain number"),
        ("x,k\n1,0.2\n2,0.3\n", MD, "`column`"),
        ("0,120\n1,80\n", MD, "`column`"),
        ("12,5\n13,5\n", MD, "if the commas mark decimals"),
        ("0.2\n0.3x\n", MD, "line 2: `0.3x`"),
        ("k\n0.2\nNaN\n", MD, "line 3: the value of cell 1 is missing"),
        ("k\nNaN\n0.2\n", MD, "line 2: the value of cell 0 is missing"),
        ("k\n\"\"\n0.2\n", MD, "line 2: the value of cell 0 is missing"),
        ("k\n1\n-999.25\n", MD, "line 3: -999.25 marks a missing reading"),
        ("k (m2)\n10\n20\n", "", "has no unit"),
        ("k\n1\n2\n3\n", MD, "lines 2 to 4 of f, which has 3 values"),
        ("PERMX\n2*1\n", MD, "slash"),
        ("PERMX\n2*1 /\nPERMY\n2*1 /", MD, "PERMX, PERMY"),
        ("PERMX\n2* /", MD, "default"),
        ("PERMX\n4000000000000*0.2 /", MD, "4000000000000 values"),
        ("PERMX\n2*1 /\n3 4 /", MD, "line 3: `3` stands where a keyword must"),
        ("SPECGRID\n3 1 1 1 F /\nPERMX\n2*1 /", MD, "its grid has 3 cells"),
        (TENSOR, ",column='x',unit='mD'", "`dimensions` puts"),
        ("FoamFile{}\ndimensions [0 -2 0 0 0 0 0];\ninternalField uniform 1e-12;", "", "`m-2` measures something else"),
    ];
    assert_all_refused(&files, |text, keys| permeability(text, [2, 1, 1], keys));
    let counted = "k\n0,120\n1,80\n2,1500\n3,95\n4,230\n5,60\n";
    assert_all_refused(&[(counted, MD, "`column`"), (counted, ",unit='mD',column='k'", "heading")], on_line);
}

#[test]
fn eclipse_layers_go_where_the_case_says() {
    let read = |keys: &str, more: &[&str]| permeability_with(LAYERS, [2, 1, 3], &format!("{MD}{keys}"), more);
    let as_listed = [1000.0, 1000.0, 100.0, 100.0, 10.0, 10.0];
    let flipped = [10.0, 10.0, 100.0, 100.0, 1000.0, 1000.0];
    for (keys, gravity, expected) in [
        ("", "gravity=[0,0,-9.8]", flipped),
        (",layers='bottom-up'", "gravity=[0,0,-9.8]", as_listed),
        (",layers='top-down'", "gravity=[0,0,0]", flipped),
        ("", "gravity=[0,0,9.8]", as_listed),
    ] {
        assert!(gives(&read(keys, &[gravity]), &expected), "{keys} {gravity}");
    }
    assert!(gives(&permeability(LAYERS, [2, 3, 1], MD), &flipped));
    assert!(gives(&permeability("PERMX\n2*1000 2*100 2*10 /", [2, 3, 1], MD), &as_listed));
    for cells in [[3, 1, 2], [6, 1, 1]] {
        assert!(permeability(LAYERS, cells, MD).unwrap_err().message().contains("whose grid is 2 × 3"));
    }
}

#[test]
fn an_eclipse_keyword_that_changes_the_array_is_applied_or_refused() {
    let read = |more: &str| {
        permeability(format!("{LAYERS}{more}"), [2, 1, 3], ",unit='mD',keyword='PERMX',layers='bottom-up'")
    };
    for edit in [
        "EQUALS", "MULTIPLY", "ADD", "MINVALUE", "MAXVALUE", "OPERATE", "OPERATER", "EQUALREG", "MULTIREG", "ADDREG",
        "COPYBOX",
    ] {
        for records in [" 'PERMX' 50 1 M /", "PORO 0.2 /\npermx 2 /", "ACTNUM 0 1 1 1 1 1 1 /"] {
            let error = read(&format!("{edit}\n{records}\n/\n")).unwrap_err();
            assert!(error.message().contains(&format!("{edit} changes")), "{error}");
        }
    }
    for more in [
        "COPY\nPERMY PERMX /\n/",
        "COPYREG\n'PERMY' 'PERMX' 1 /\n/",
        "BOX\n1 1 1 1 1 1 /\nPERMX\n5 /\nENDBOX",
        "INCLUDE\n'a/b.inc' /",
    ] {
        assert!(read(more).unwrap_err().message().contains("not supported"), "{more}");
    }
    let masked = read("ACTNUM\n2*1 2*0 2*1 /");
    assert!(
        gives(&masked, &[1000.0, 1000.0, 0.0, 0.0, 10.0, 10.0]) && masked.unwrap().notes.contains("2 cells inactive")
    );
    assert!(read("MULTZ\n2*1 4*0 /").unwrap_err().message().contains("line 7: MULTZ would change the flow"));
    let thinned = read("MULTZ\n6*1 /\nNTG\n4*1 2*0.5 /\nEND\nMULTIPLY\nPERMX 2 /\n/");
    assert!(gives(&thinned, &[1000.0, 1000.0, 100.0, 100.0, 5.0, 5.0]));
}

#[test]
fn an_axis_of_a_tensor_is_its_diagonal_component() {
    let read = |text: &str, column: &str| permeability(text, [2, 1, 1], &format!(",column={column}"));
    let in_md = |values: [f64; 2]| values.map(|value| value * 1e-12 / MILLIDARCY);
    assert!(gives(&read(TENSOR, "'y'"), &in_md([2.0, 5.0])) && gives(&read(TENSOR, "'zz'"), &in_md([3.0, 6.0])));
    let full = "FoamFile{}\ninternalField uniform (1e-12 5e-13 0 5e-13 2e-12 0 0 0 3e-12);";
    assert!(["'z'", "2"].iter().all(|column| read(full, column).is_err()));
    let level = simulation(
        b"FoamFile{}\nreferenceLevel 1e5;\ninternalField uniform 7;",
        [2, 1, 1],
        &["initial.pressure={file='f'}"],
    );
    assert_eq!(level.unwrap().field("pressure").unwrap(), [100_007.0; 2]);
}
