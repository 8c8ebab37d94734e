//! Eclipse decks: what each keyword becomes, and what is refused.

use proptest::prelude::*;
use proptest::sample::{Index, select};

use super::damage::seeded;
use super::{Memory, fixture};
use crate::Result;
use crate::deck::translate;
use crate::draft::Draft;

fn texts() -> [String; 2] {
    ["deck/LAYERS.DATA", "deck/include/rock.inc"].map(|name| String::from_utf8(fixture(name)).unwrap())
}

fn import([deck, rock]: [String; 2]) -> Result<Draft> {
    translate(&Memory(vec![("D", deck.into()), ("include/rock.inc", rock.into())]), "D")
}

/// With each first text replaced by the second.
fn changed(changes: &[(&str, &str)]) -> Result<Draft> {
    assert!(changes.iter().all(|(old, _)| texts().concat().contains(old)), "{changes:?}");
    import(texts().map(|text| changes.iter().fold(text, |text, (old, new)| text.replacen(old, new, 1))))
}

fn field(draft: &Draft, name: &str) -> Vec<f64> {
    draft.fields.iter().find(|(file, _)| *file == format!("{name}.npy")).unwrap().1.clone()
}

#[test]
fn the_same_deck_in_another_hand_gives_the_same_case() {
    let plain = changed(&[]).unwrap();
    let hands: &[&[(&str, &str)]] = &[
        &[("'include/rock.inc' /", "include/rock.inc / the rock")],
        &[("DYV\n4*180 /", "DY\n24*1.8D2 /"), ("24*6000 /", "24*6000 24*6012 24*6032/")],
        &[(
            "PORO\n24*0.22 24*0.15 24*0.25 /",
            "equals\n'PORO' 0.2 /\nPORO 0.15 4* 2 2 /\nPORO 0.25 1 6 1 4 3 3 /\nPORO 0.22 4* 1 1 /\n/",
        )],
        &[("PERMZ 0.05 /", "PERMZ 0.05 / -- a comment / with a slash\n\n-- and another")],
        &[("1 9 2*40 /", "1 /\nDATES\n11 FEB 2024 '00:00:00' /\n/\nTSTEP\n40, 40\n/")],
        &[("'P*'", "'P-?'"), ("END\n", "END\nAnything may follow.")],
        &[("SCHEDULE\n", "SCHEDULE\nRPTSCHED\nFIP\n/\nTUNING\n1 10 /\n/\n/\n")],
    ];
    for changes in hands {
        let other = changed(changes).unwrap();
        assert!(other.text == plain.text && other.fields == plain.fields, "{changes:?}");
    }
    let windows =
        import(texts().map(|text| format!("\u{feff}{}", text.replace('\n', "\r\n").replace(' ', "\t")))).unwrap();
    assert!(windows.text.replace("\\t", " ") == plain.text);
}

#[test]
fn operators_and_boxes_reach_their_cells_with_the_bottom_layer_first() {
    let draft = changed(&[("ENDBOX", "ENDBOX\nADD\nPERMX 5 6 6 4 4 3 3 /\nPERMY 7 /\n/")]).unwrap();
    let [kx, ky, kz, porosity] = ["kx", "ky", "kz", "porosity"].map(|name| field(&draft, name));
    assert_eq!([kx[0], kx[23], ky[23], ky[22]], [450.0, 505.0 * 0.9, 507.0 * 0.9, 450.0]);
    assert_eq!([ky[48], ky[51], kz[24], kz[48]], [600.0, 300.0, 2.0, 15.0]);
    assert_eq!([porosity[0], porosity[8], porosity[24]], [0.225, 0.0, 0.15 * 0.7]);
    assert!(draft.text.contains("{ cell = [1, 1, 1], diameter = \"0.6 ft\", skin = -1 },  # K = 3"));
}

#[test]
fn a_gas_that_is_nowhere_is_left_out() {
    let draft = changed(&[("6008 0 /", "5900 0 /")]).unwrap();
    assert!(!draft.text.contains("gas") && draft.notes.iter().any(|note| note.contains("The gas")));
    assert!(
        changed(&[("6008 0 /", "5900 0 /"), ("'WATER' 'OPEN'", "'GAS' 'OPEN'")]).unwrap().text.contains("three-phase")
    );
}

#[test]
fn what_would_change_the_answer_is_refused_at_its_line() {
    for (old, new, words) in [
        ("FIELD\n", "LAB\n", "METRIC and FIELD): D, line 10"),
        ("6 4 3 /", "60000 40000 3000 /", "D, line 6: DIMENS gives more than"),
        ("24*12 24*20", "23*12 13 24*20", "DZ is 13 in cell (6, 4, 1)"),
        ("24*6000", "12*6000 12*6010", "dipping and faulted grids"),
        ("24*0.15 24*0.25", "24*0.15 23*0.25", "include/rock.inc, line 2: PORO has 71 values, for 72 cells"),
        ("24*0.22", "24*22", "PORO is 22 in cell (1, 1, 1)"),
        ("24*0.22", "24*0,22", "more than the 72 values"),
        ("24*0.22", "99999999999999*0.22", "more than the 72 values"),
        ("PERMX PERMY /", "PERMX TRANY /", "changes TRANY"),
        ("PERMX PERMZ /\n", "", "has no values yet"),
        ("3 3 2 3 1 3", "3 7 2 3 1 3", "from 1 to 6"),
        ("'include/rock.inc'", "'D'", "includes itself"),
        ("'include/rock.inc'", "'rock.inc'", "D, line 30: cannot read rock.inc"),
        ("SATNUM 2 1", "SATNUM 3 1", "has no table 3"),
        ("SATNUM 2 1", "PVTNUM 2 1", "only one such region"),
        ("0.6 0.2  0.05", "0.6 0.02 0.05", "D, line 37: SWOF falls in its column 2"),
        ("3000 0.95", "3000 1.95", "does not fall as the pressure rises"),
        ("6008 0 /", "6008 0 2* 5 /", "EQUIL item 9"),
        ("6008 0 /", "6008 0 /\nSWAT\n72*0.3 /", "stands beside EQUIL"),
        ("5990 'OIL'", "5990 'OIL' 1* 'GPP'", "WELSPECS item 8"),
        ("1* -1 /", "1* -9 /", "no positive connection factor"),
        ("1* -1 /", "1* -1 1e-5 /", "non-Darcy flow"),
        ("'OPEN' 1* 4.5", "'OPEN' 2 4.5", "a connection's own curves"),
        ("'ORAT' 250", "'THP' 250", "WCONPROD item 3"),
        ("'ORAT' 250", "'ORAT' 1*", "WCONPROD item 4"),
        ("2* 2200 /", "2* 2200 300 1 /", "tubing head"),
        ("'P*'", "'Q*'", "names no well"),
        ("1 'OCT' 2024", "1 'MAR' 2024", "does not go forward"),
        ("1 'OCT' 2024", "31 'SEP' 2024", "that month does not have"),
        ("1 9 2*40", "1 9 99999*1", "more than the 9998 values"),
        ("1 'FEB' 2025 /\n/\nEND", "1 'FEB' 2025", "no closing slash"),
        ("SCHEDULE\n", "SCHEDULE\nMULTIPLY\nPORO 2 /\n/\n", "supported only in the section"),
    ] {
        let said = changed(&[(old, new)]).err().map(|error| format!("{} {}", error.message(), error.help().unwrap()));
        assert!(said.as_ref().is_some_and(|said| said.contains(words)), "{new}: {said:?}");
    }
}

/// Parted by bars.
const PIECES: &str = "|/|\n/\n|\n|*|1*|3*|0*1|0|-1|1|2|7|0.5|1e29|1e-300|NaN|'|--|é|'P*'|STOP|SHUT|GAS|BHP|RESV|PORO|\
                      \nEND\n|\nBOX\n|\nTITLE\n|\nINCLUDE\n|\nGRID\n|\nSUMMARY\n|\nTSTEP\n|\nSKIP\n|\nCPR\n";

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn a_damaged_deck_is_imported_or_refused_in_words(hits in prop::collection::vec((0..5_usize, any::<Index>(), select(PIECES.split('|').collect::<Vec<_>>())), 1..4)) {
        let mut files = texts().map(|text| text.split_inclusive([' ', '\n']).map(String::from).collect::<Vec<_>>());
        for (which, at, piece) in hits {
            let word = at.get_mut(&mut files[which / 4]);
            *word = format!("{piece}{}", &word[word.len() - 1..]);
        }
        match import(files.map(|words| words.concat())) {
            Ok(draft) => {
                let mut lines = draft.text.lines().filter(|line| !line.starts_with("title") && !line.starts_with("name"));
                prop_assert!(lines.all(|line| !line.contains("NaN") && !line.contains("inf")), "{}", draft.text);
                prop_assert!(draft.fields.iter().flat_map(|(_, values)| values).all(|value| value.is_finite()));
            }
            Err(error) => prop_assert!(error.message().len() > 10 && error.help().is_some()),
        }
    }
}
