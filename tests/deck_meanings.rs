//! A deck means what it means in OPM Flow. Figures are from Flow 2022.10, on short steps.

use crate::harness::{Desk, assert_near};

const DECK: &str = "RUNSPEC\nTITLE\nA strip\nMETRIC\nDIMENS\n4 1 3 /\nOIL\nWATER\nTABDIMS\n2 1 100 /\nWELLDIMS\n4 9 2 4 /\n\
    START\n1 MAY 2020 /\nUNIFOUT\nGRID\nDX\n12*60 /\nDY\n12*40 /\nDZ\n12*8 /\nTOPS\n4*1500 /\nPORO\n12*0.25 /\n\
    PERMX\n12*80 /\nCOPY\nPERMX PERMY /\nPERMX PERMZ /\n/\nPROPS\nSWOF\n0.2 0 1 0\n0.6 0.2 0.1 0\n0.8 0.5 0 0\n1 1 0 0 /\n\
    0.3 0 1 0\n1 1 0 0 /\nDENSITY\n800 1000 1 /\nPVTW\n200 1 4e-5 0.5 0 /\nPVCDO\n200 1.1 1e-4 2 0 /\nROCK\n200 5e-5 /\n\
    REGIONS\nSOLUTION\nEQUIL\n1500 200 1516 0 /\nSUMMARY\nFOPT\nFGPT\nSCHEDULE\nWELSPECS\nI G 1 1 1* WATER /\nP G 4 1 1* OIL /\n/\n\
    COMPDAT\nI 2* 1 3 OPEN 2* 0.2 /\nP 2* 2 3 OPEN 2* 0.2 /\n/\nWCONINJE\nI WATER OPEN BHP 2* 204 /\n/\n\
    WCONPROD\nP OPEN BHP 5* 198 /\n/\nTSTEP\n20 /\nDATES\n1 JUL 2020 /\n/\nEND\n";

type Changes<'a> = &'a [(&'a str, &'a str)];

fn desk_with(changes: Changes) -> Desk {
    let desk = Desk::new();
    let change = |text: String, (old, new): &(&str, &str)| {
        assert!(text.contains(old), "{old}");
        text.replacen(old, new, 1)
    };
    desk.write("A.DATA", changes.iter().fold(DECK.into(), change));
    desk.write("rock/poro.inc", "PORO\n12*0.25 /\n");
    desk
}

fn case(changes: Changes) -> String {
    let desk = desk_with(changes);
    desk.permeate("import A.DATA --out c", &[]).succeeded();
    desk.read("c/case.toml").lines().filter(|line| !line.starts_with("title")).collect::<Vec<_>>().join("\n")
}

/// What P has made of a phase, at the surface.
fn produced(changes: Changes, phase: &str) -> f64 {
    let desk = desk_with(changes);
    desk.permeate("import A.DATA --out c", &[]).succeeded();
    desk.permeate("run c/case.toml --out o", &["output.formats=[]"]).succeeded();
    -desk.column("o/history.csv", &format!("P_{phase}_mass")).last().unwrap() / if phase == "oil" { 800.0 } else { 1.0 }
}

#[test]
fn every_way_to_write_a_deck_gives_the_same_case() {
    let plain = case(&[]);
    let poro = "PORO\n12*0.25 /";
    let hands: &[Changes] = &[
        &[("A strip\nMETRIC\n", "\n")],
        &[("A strip\nMETRIC\n", "-- none\n")],
        &[("TSTEP\n", "TSTEP 100 days, at first\n"), ("PORO\n", "PORO in m3/m3\n"), ("METRIC", "METRIC units")],
        &[("DIMENS\n", "DIMENS ")],
        &[("START\n1 MAY", "START\n9 JAN 1999 /\nSTART\n1 MAI"), ("JUL", "'JLY'")],
        &[("UNIFOUT", "PATHS\n'R' './rock' /\n/"), (poro, "INCLUDE\n'$R\\poro.inc' /")],
        &[(poro, "INCLUDE\nrock/poro.inc")],
        &[("UNIFOUT", "CPR\nOPTIONS\n77* 1 /\nPIMTDIMS\n1 9 /\nCPR\nORIGINAL /\n/\nDEBUG\n0 1 /\nNOMONITOR")],
        &[("GRID\n", "GRID\nGRIDUNIT\nMETRES /\nSKIP\nMULTZ\n12*0 /\nENDSKIP\n")],
        &[("TSTEP", "RPTSCHED\nWELSPECS\nPRESSURE\nFIP=2\n/\nOUTSOL\nTSTEP")],
        &[(poro, "BOX\n1 4 1 1 1 1 /\nPORO\n4*0.25 /\nENDBOX"), ("12*80", "4*80")],
        &[("REGIONS\n", "REGIONS\nFIPZON\n12*2 /\nFIPNUM\n12*1 /\nCOPY\nFIPNUM SATNUM /\n/\n")],
        // A flat capillary curve leaves the contact where it is.
        &[("1516 0 /", "1516 0.4 /")],
    ];
    for changes in hands {
        assert_eq!(case(changes), plain, "{changes:?}");
    }
    let of_region_2 = |array: &str| case(&[("REGIONS\n", &format!("REGIONS\n{array}\n"))]);
    assert_eq!(
        of_region_2("FIPNUM\n12*1 /\nADD\nFIPNUM 1 /\n/\nCOPY\nFIPNUM SATNUM /\n/"),
        of_region_2("SATNUM\n12*2 /")
    );
}

#[test]
fn a_refused_deck_names_its_fault_and_leaves_nothing() {
    let early = "WCONPROD\nP OPEN BHP 5* 198 /\n/\n";
    let refusals: &[(Changes, &str)] = &[
        (&[("TSTEP", "NEXTSTEP\nTSTEP")], "NEXTSTEP has no closing slash before TSTEP"),
        (&[("TSTEP", "RPTRST\nTSTEP")], "before TSTEP"),
        (&[("TSTEP", "WRFT\nP /\nTSTEP")], "before TSTEP"),
        (&[("GRID\n", "GRID\nGRIDUNIT\nFEET /\n")], "in other units"),
        (&[("PORO\n12*0.25 /", "INCLUDE\n'$R/poro.inc' /")], "$R is no alias"),
        (
            &[("OIL\n", "OIL\nPOLYMER\n"), ("PROPS\n", "PROPS\nPORO\n12*1 /\n"), ("TSTEP", "WECON\nP 1 /\n/\nTSTEP")],
            "WECON",
        ),
        (&[(early, ""), ("COMPDAT", &format!("{early}COMPDAT"))], "P is opened before its COMPDAT"),
        (&[("COMPDAT", "WELSPECS\nP G 3 1 1* OIL /\n/\nCOMPDAT")], "give I and J"),
        // Only the case that it makes is refused.
        (&[("200 5e-5 /", "1 5e-2 /")], "nothing is written"),
    ];
    for (changes, words) in refusals {
        let desk = desk_with(changes);
        desk.permeate("import A.DATA --out new/c", &[]).failed(2, &[words]);
        assert!(!desk.path("new").exists());
    }
}

const GAS: &str = "PVDG\n50 0.024 0.014\n100 0.012 0.016\n200 0.006 0.02\n400 0.0035 0.03 /\n";

#[test]
fn wells_rock_and_curves_give_what_flow_gives() {
    let (_, rest) = DECK.split_once("SWOF").unwrap();
    let curves = format!("SWOF{}", rest.split_once("DENSITY").unwrap().0);
    let of_gas = format!("SWFN\n0.2 0 0\n0.6 0.2 0\n1 1 0 /\n/\nSGFN\n0 0 0\n0.1 0 0\n0.8 0.9 0 /\n/\n{GAS}");
    let third_phase = format!("SGOF\n0 0 0.8 0\n0.3 0.2 0.1 0\n0.8 0.9 0 0 /\n0 0 1 0\n0.7 1 0 0 /\n{GAS}DENSITY");
    let lifted = "COMPDAT\nP 2* 1 1 OPEN 2* 0.2 /\n/\nWELSPECS\nP G 4 1 1* OIL /\n/\nDATES";
    let trials: &[(Changes, &str, f64)] = &[
        (&[("DATES", lifted)], "oil", 300.07),
        (
            &[
                ("12*80", "4*0 8*80"),
                ("1 3 OPEN 2*", "1 3 OPEN 1* 9"),
                ("P 2* 2 3 OPEN 2*", "P 2* 1 3 OPEN 1* 9"),
                ("TSTEP", "WELOPEN\nP SHUT 3* 3 3 /\n/\nTSTEP"),
            ],
            "oil",
            516.19,
        ),
        (&[("200 5e-5", "100 2e-3"), ("I WATER OPEN", "I WATER SHUT"), ("5* 198", "5* 60")], "oil", 5208.7),
        (
            &[
                ("PERMZ /\n/", "PERMZ /\n/\nEQUALS\nPERMZ 0 /\n/"),
                ("WCONINJE\nI WATER OPEN BHP 2* 204", "WELOPEN\nI STOP"),
                ("P 2* 2 3", "P 2* 2 2"),
            ],
            "oil",
            18.26,
        ),
        (
            &[
                ("OIL\n", "OIL\nGAS\n"),
                ("DENSITY", &third_phase),
                ("EQUIL\n1500 200 1516 0", "PRESSURE\n12*200 /\nSWAT\n12*0.1 /\nSGAS\n12*0.25"),
            ],
            "oil",
            64.283,
        ),
        (
            &[
                ("OIL\n", "GAS\n"),
                (&curves, &of_gas),
                ("PVCDO\n200 1.1 1e-4 2 0 /\n", ""),
                ("1* OIL", "1* GAS"),
                ("EQUIL\n1500 200 1516 0", "PRESSURE\n12*200 /\nSWAT\n8*0.3 4*0.8"),
            ],
            "gas",
            1_566_894.0,
        ),
    ];
    for (changes, phase, flows) in trials {
        assert_near(produced(changes, phase), *flows, 0.02);
    }
}

#[test]
fn a_brief_drawdown_is_followed_from_the_first_step() {
    // The closed strip empties well within the first report.
    let desk = desk_with(&[("I WATER OPEN", "I WATER SHUT"), ("12*80", "12*2000")]);
    desk.permeate("import A.DATA --out c", &[]).succeeded();
    let by = |keys: &[&str]| {
        desk.permeate("run c/case.toml --out o", keys).succeeded();
        let [times, masses] = ["time", "P_oil_mass"].map(|name| desk.column("o/history.csv", name));
        let after = times.partition_point(|&time| time < 4000.0);
        masses[after - 1]
            + (masses[after] - masses[after - 1]) * (4000.0 - times[after - 1]) / (times[after] - times[after - 1])
    };
    assert_near(by(&[]), by(&["time={end=5e3,step=5}"]), 0.005);
}

#[test]
fn the_tables_of_a_fit_of_gas_and_water_load_in_a_deck() {
    let desk = Desk::new();
    let text = permeate_core::builtin_case("plug-fit").unwrap().replace("oil", "gas");
    desk.write("case.toml", text);
    desk.permeate("fit case.toml --threads 1 --out f", &["fit.starts=1"]).succeeded();
    let (start, rest) = DECK.split_once("SWOF").unwrap();
    let tables = "INCLUDE\n'f/SWFN.inc' /\nINCLUDE\n'f/SGFN.inc' /\n";
    desk.write(
        "A.DATA",
        format!("{}{tables}{GAS}DENSITY{}", start.replace("OIL", "GAS"), rest.split_once("DENSITY").unwrap().1),
    );
    desk.permeate("import A.DATA --out c", &[]).succeeded();
}
