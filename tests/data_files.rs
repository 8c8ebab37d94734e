//! Files as laboratories and other programs write them give the numbers that they mean, or are refused.

use crate::harness::{Desk, assert_near};

/// Loads a flood through a plug of 10 cm, beside a file that is called `f`.
fn load(text: impl AsRef<[u8]>, keys: &[&str]) -> Result<permeate::Simulation, String> {
    let desk = Desk::new();
    desk.write("f", text);
    desk.write("case.toml", permeate_core::builtin_case("buckley-leverett").unwrap());
    let keys = [&["mesh={type='box',size=[0.1,0.03,0.03],cells=[4,1,1]}", "time={end=1e6}"], keys].concat();
    permeate::load(desk.path("case.toml"), &keys).map_err(|error| error.sentence())
}

fn drops(text: &str, keys: &str) -> Result<Vec<f64>, String> {
    let series = format!("measured=[{{quantity='pressure_drop',file='f'{keys}}}]");
    Ok(load(text, &[&series])?.case().measured()[0].points.concat())
}

#[track_caller]
fn assert_all_near(values: &[f64], expected: &[f64], of: &str) {
    let is_near = |(a, b): (&f64, &f64)| (a - b).abs() <= 1e-6 * b.abs();
    assert!(values.len() == expected.len() && values.iter().zip(expected).all(is_near), "{of}: {values:?}");
}

#[test]
fn clocks_give_the_time_since_the_start() {
    for (heading, times, keys, first) in [
        ("Elapsed", "00:00:00|00:30:00|01:30:00", "", 0.0),
        ("t", "0:30:00|1:00:00|2:00:00", "", 1800.0),
        ("t", "23:00:00|23:30:00|24:30:00", "", 82_800.0),
        ("t (mm:ss)", "5:00|35:00|95:00", "", 300.0),
        ("Time", "09:15|09:45|10:45", "", 0.0),
        ("Time", "23:15:00|23:45:00|00:45:00", "", 0.0),
        ("Time", "11:15:00 AM|11:45:00 AM|12:45:00 PM", ",time='Time'", 0.0),
        ("Time", "09:15:00|09:45:00|10:45:00", ",time_zero='09:00:00'", 900.0),
        ("Time", "23:50:00|00:20:00|01:20:00", ",time_zero='00:00:00',time_offset=900", 300.0),
        ("Stamp", "4 March 2025 23:15|4 March 2025 23:45|5 Mar 2025 00:45", "", 0.0),
        ("Stamp", "2025-03-04 23:15:00|2025-03-04 23:45:00|2025-03-05 00:45:00", "", 0.0),
        ("Stamp", "2025-03-30T01:15:00+01:00|2025-03-30T01:45:00+01:00|2025-03-30T03:45:00+02:00", "", 0.0),
        ("Stamp", "04/03/2025 23:15|04/03/2025 23:45|05/03/2025 00:45", "", 0.0),
        ("Stamp", "3/4/2025 11:15 PM|3/4/2025 11:45 PM|3/5/2025 12:45 AM", ",time_offset=60", 60.0),
        ("Date,Time", "04.03.2025,23:15:00|04.03.2025,23:45:00|05.03.2025,00:45:00", ",time='Time'", 0.0),
        ("Date,Time", "04.03.2025,23:15:00|04.03.2025,23:45:00|05.03.2025,00:45:00", "", 0.0),
        ("Time (s)", "1741079700|1741081500|1741085100", "", 0.0),
        ("Time (s)", "1741079700|1741081500|1741085100", ",time_offset=-1741079000", 700.0),
    ] {
        let rows: String = times.split('|').zip([1, 2, 3]).map(|(time, drop)| format!("{time},{drop}.5\n")).collect();
        let read = drops(&format!("{heading},dp (Pa)\n{rows}"), keys).unwrap();
        assert_all_near(&read, &[first, 1.5, first + 1800.0, 2.5, first + 5400.0, 3.5], times);
    }
    for (text, words) in [
        ("t,dp\n5:00,1\n10:00,2\n", "(hh:mm) or (mm:ss)"),
        ("t,dp\n12:40:00,1\n12:50:00,1\n01:00:00,2\n01:10:00,2\n", "goes back"),
        ("t,dp\n1741079700000,1\n1741079710000,2\n", "milliseconds"),
        ("t,dp\n45720.40,1\n45720.41,2\n", "spreadsheet's days"),
        ("t,dp\n3:00:00,1\n3:01:00,2\n", "time_zero"),
        ("t,dp\n01/02/2025,1\n01/03/2025,2\n", "day or the month first"),
        ("t,dp\n10:00:00,1\n10:61:00,2\n10:70:00,2\n", "line 3"),
    ] {
        assert!(drops(text, "").unwrap_err().contains(words), "{text}");
    }
}

#[test]
fn a_log_starts_at_its_first_row_even_if_a_reading_is_missing_there() {
    for text in ["t,dp\n09:00:00,NaN\n09:00:10,1\n09:00:20,2\n", "t,dp\n1741079700,\n1741079710,1\n1741079720,2\n"] {
        assert_eq!(drops(text, "").unwrap(), [10.0, 1.0, 20.0, 2.0], "{text}");
    }
}

#[test]
fn two_pressures_give_their_difference() {
    for (heading, keys) in [
        ("Inlet pressure (bar),Outlet pressure (kPa)", ""),
        ("Inlet pressure (bar),Outlet pressure (kPa)", ",values='Inlet pressure'"),
        ("P1 (bar),P2 (kPa)", ""),
        ("P in (bar),P out (kPa)", ""),
        ("P in [bar],Back pressure in kPa", ",values='P in'"),
        ("p_up (bar),p_down (kPa)", ""),
        ("A (bar),B (kPa)", ",values='A',minus='B'"),
    ] {
        let read = drops(&format!("t (s),{heading},Oil out (mL)\n1,20.5,2000,1\n2,21,,2\n3,22,2010,3\n"), keys);
        assert_all_near(&read.unwrap(), &[1.0, 0.5e5, 3.0, 1.9e5], heading);
    }
    let inlet = "t,Inlet (bar)\n1,6\n2,7\n";
    assert!(drops(inlet, "").unwrap_err().contains("no outlet's"));
    assert_eq!(drops(inlet, ",minus='5 bar'").unwrap(), [1.0, 1e5, 2.0, 2e5]);
    assert!(drops("t,Inlet (barg),Outlet (bara)\n1,6,5\n2,7,5\n", "").unwrap_err().contains("gauge"));
    let reversed = "t,P1 (Pa),P2 (Pa)\n1,5,6\n2,5,7\n";
    assert!(drops(reversed, "").unwrap_err().contains("`minus`"));
    assert_eq!(drops(reversed, ",values='P1',minus=false").unwrap(), [1.0, 5.0, 2.0, 5.0]);
    assert!(drops("t,dp 1 (Pa),dp 2 (Pa)\n1,6,5\n2,7,5\n", "").unwrap_err().contains("`values` must name one"));
}

#[test]
fn a_scan_may_take_up_a_row_or_a_column() {
    let scans = |text: &str, keys: &str| {
        let series = format!("measured=[{{quantity='saturation_profile',phase='water',file='f'{keys}}}]");
        let simulation = load(text, &[&series])?;
        let scan = |scan: &permeate_core::Measured| match scan.quantity {
            permeate_core::Quantity::SaturationProfile(time) => [vec![time], scan.points.concat()].concat(),
            _ => unreachable!(),
        };
        Ok::<Vec<f64>, String>(simulation.case().measured().iter().flat_map(scan).collect())
    };
    let both_fit = "t/x,1,7\n2,0.7,0.3\n4,0.8,0.5\n";
    let units = ",time_unit='h',position_unit='cm'";
    for (text, keys) in [
        ("t/x,0.01,0.07\n2,0.7,0.3\n4,0.8,0.5\n", ",time_unit='h'"),
        ("location/time,0.01,0.07\n7200,0.7,0.3\n14400,0.8,0.5\n", ""),
        ("time (h),1 cm,7 cm\n2,0.7,0.3\n4,0.8,0.5\n", ""),
        ("t (h) \\ x (mm),10,70\n2,0.7,0.3\n4,0.8,0.5\n", ",scans='rows'"),
        ("Time,x=1 cm,x=7 cm\n02:00:00,0.7,0.3\n04:00:00,0.8,0.5\n", ""),
        ("x,Sw 1.5 h 30 min,Sw_3.75h_15min,Mean\n0.01,0.7,0.8,1\n0.07,0.3,0.5,1\n", ""),
        ("x;Sw 2,0 h;Sw 4,0 h\n0,01;0,7;0,8\n0,07;0,3;0,5\n", ""),
        (both_fit, &format!("{units},scans='rows'")),
        ("t/x,2,4\n0.01,0.7,0.8\n0.07,0.3,0.5\n", ",time_unit='h'"),
    ] {
        assert_all_near(
            &scans(text, keys).unwrap(),
            &[7200.0, 0.01, 0.7, 0.07, 0.3, 14_400.0, 0.01, 0.8, 0.07, 0.5],
            text,
        );
    }
    for (heading, words) in [("Sw 1/2 h,Sw 3/4 h", "`at`"), ("A 1 h,B 1 h", "same time"), ("So 1 h,So 2 h", "oil")] {
        assert!(scans(&format!("x,{heading}\n0.01,0.7,0.8\n0.07,0.3,0.5\n"), "").unwrap_err().contains(words));
    }
    assert!(scans(both_fit, units).unwrap_err().contains("scans = "));
    assert!(scans("x,Sw\n1,0.7\n7,0.3\n", ",at=5").unwrap_err().contains("position at 1 m, outside the sample"));
}

#[test]
fn a_heading_is_found_among_tabs_and_data_of_the_samples() {
    for (text, keys) in [
        ("HEADER\t\t\n'time'\t\t'total drop'\nUNITS\t\t\n'h'\t'bar'\t\n0.5\t1.0\t\n3\t4.5\t\n", ""),
        (
            "Plug,A,B\nDepth (m),2101.5,2104\nPorosity (%),21.2,18.4\nType,1,2\n0.5,1,7\n3,4.5,8\n",
            ",values=2,time_unit='h',unit='bar'",
        ),
        (
            "Plug,7,9\nDepth (m),2101.5,2104\nPorosity (%),21.2,18.4\n(h),9,9\n0.5,7,1\n3,8,4.5\n",
            ",values='9',unit='bar'",
        ),
        ("t (s),dp (Pa)\n1,1\n2,2\n\nt (h),dp (bar)\n0.5,1\n3,4.5\n\nt (d),dp (psi)\n1,1\n2,2\n", ",header_row=5"),
        ("0,1\n1800.0,1e5\n10800.0,4.5e5\n", ",header_row=1"),
        ("Pressure unit: psi\nt (h),dp\n0.5,1\n3,4.5\n", ",unit='bar',ignore=['psi']"),
    ] {
        assert_all_near(&drops(text, keys).unwrap(), &[1800.0, 1e5, 10_800.0, 4.5e5], text);
    }
}

#[test]
fn mercury_enters_at_the_last_pressure_at_which_the_rock_was_full() {
    for fit in ["", ",fit=true"] {
        let law = format!("phase.water.capillary={{model='table',file='f',saturation='Sw',values='Pc'{fit}}}");
        let text = "Pc (bar),Sw (%)\n0,100\n1,100\n14,100\n20,82\n70,30\n700,8\n2000,8\n";
        let simulation = load(text, &[&law]).unwrap();
        let curve = &permeate_core::observations::curves_at(&simulation, 1, &[0.08, 1.0])[0].phases[0];
        assert_all_near(&[curve[0][2], curve[1][2]], &[700e5, 14e5], fit);
    }
}

#[test]
fn a_saturation_that_stays_while_the_pressure_rises_is_a_step() {
    let law = "phase.water.capillary={model='table',file='f'}";
    let simulation = load("Sw,Pc (bar)\n1,1\n0.6,2\n0.6,3\n0.6,4\n0.2,8\n", &[law]).unwrap();
    let curve = &permeate_core::observations::curves_at(&simulation, 1, &[0.4, 0.8])[0].phases[0];
    assert_near(curve[0][2], 6e5, 1e-3);
    assert_near(curve[1][2], 1.5e5, 1e-3);
    assert!(load("Sw,Pc (bar)\n1,1\n0.6,2\n0.6,40\n0.2,8\n", &[law]).err().unwrap().contains("line 4"));
}

#[test]
fn a_lone_sign_in_windows_1252_is_read_as_a_sign() {
    for (unit, size) in [(&b"cm\xb3"[..], 1e-6), (b"\xb5L", 1e-9)] {
        let text = [b"t (s);Oil (", unit, b")\r\n0;0,5\r\n9;1,5\r\n"].concat();
        let simulation = load(text, &["measured=[{quantity='production',phase='oil',file='f'}]"]).unwrap();
        assert_near(simulation.case().measured()[0].points[1][1], 1.5 * size, 1e-9);
    }
}

#[test]
fn coordinates_place_their_values() {
    let porosity = |text: &str, keys: &str| {
        let field = format!("rock.porosity={{file='f',column='phi'{keys}}}");
        Ok::<_, String>(load(text, &["mesh.cells=[2,1,2]", &field])?.field("porosity").unwrap())
    };
    let from_the_top = "x,z,phi\n1,8,0.3\n2,8,0.4\n1,7,0.1\n2,7,0.2\n";
    for (text, keys) in [
        ("x,y,z,phi\n1,5,7,0.1\n1,5,8,0.3\n2,5,7,0.2\n2.0000000001,5,8,0.4\n", ""),
        (from_the_top, ""),
        (from_the_top, ",layers='top-down'"),
        ("x,z,phi\n1,7,0.3\n2,7,0.4\n1,8,0.1\n2,8,0.2\n", ",layers='top-down'"),
        ("x,depth,phi\n2,2001,0.2\n1,2000,0.3\n2,2000,0.4\n1,2001,0.1\n", ""),
        ("depth,phi\n2000,0.3\n2000,0.4\n2001,0.1\n2001,0.2\n", ""),
        ("i,j,k,phi\n2,1,2,0.4\n1,1,2,0.3\n1,1,1,0.1\n2,1,1,0.2\n", ""),
        ("x,depth,phi\n2,-2001,0.2\n1,-2000,0.3\n2,-2000,0.4\n1,-2001,0.1\n", ""),
        ("cell,phi\n4,0.4\n2,0.2\n1,0.1\n3,0.3\n", ""),
        ("x,z,phi\n1,8,0.1\n1,7,0.2\n2,8,0.3\n2,7,0.4\n", ",ignore=['x','z']"),
    ] {
        assert_all_near(&porosity(text, keys).unwrap(), &[0.1, 0.2, 0.3, 0.4], text);
    }
    for (text, words) in [
        ("x,z,phi\n1,7,0.1\n1,7,0.2\n2,8,0.3\n2,7,0.4\n", "two rows"),
        ("x,z,phi\n1,7,0.1\n2,7,0.2\n3,7,0.3\n1,8,0.4\n", "a grid of 3 × 2"),
        ("Xpos,Zpos,phi\n1,7,0.1\n1,8,0.3\n2,7,0.2\n2,8,0.4\n", "seem to be coordinates"),
        (",phi\n3,0.4\n1,0.2\n0,0.1\n2,0.3\n", "does not rise"),
    ] {
        assert!(porosity(text, "").unwrap_err().contains(words), "{text}");
    }
}

#[test]
fn a_tensor_is_read_whole() {
    let drop = |tensor: &str, permeability: &str| {
        let text = format!("FoamFile{{}}\ndimensions [0 2 0 0 0 0 0];\ninternalField uniform ({tensor});");
        let mut simulation =
            load(text, &["mesh.cells=[4,1,4]", &format!("rock.permeability={permeability}"), "time.step=1"])?;
        simulation.step().unwrap();
        Ok::<_, String>(crate::harness::latest(&simulation, "xmin_pressure"))
    };
    let rotated = "1e-13 0 6e-14 2e-13 0 1e-13";
    let typed = drop(rotated, "{xx=1e-13,yy=2e-13,zz=1e-13,xz=6e-14}").unwrap();
    let diagonal = drop("1e-13 2e-13 1e-13", "{file='f'}").unwrap();
    assert!(diagonal == drop(rotated, "[1e-13,2e-13,1e-13]").unwrap() && diagonal != typed);
    for permeability in ["{file='f'}", "[{file='f',column='x'},{file='f',column='y'},{file='f',column='z'}]"] {
        assert_near(drop(rotated, permeability).unwrap(), typed, 1e-12);
    }
    assert!(drop(rotated, "{file='f',column='x'}").unwrap_err().contains("part of a tensor"));
    assert!(drop("1e-13 0 6e-14 0 2e-13 0 0 0 1e-13", "{file='f'}").unwrap_err().contains("not symmetric"));
}

#[test]
fn an_openfoam_field_keeps_its_unit_and_follows_no_directive() {
    let pressure = |rest: &str| {
        let text = format!("FoamFile{{}}\ndimensions [1 -1 -2 0 0 0 0];\n{rest}");
        Ok::<_, String>(load(text, &["initial.pressure={file='f'}"])?.field("pressure").unwrap()[0])
    };
    for rest in [
        "internalField uniform [bar] 200;",
        "internalField uniform 200 [bar];",
        "internalField nonuniform [MPa] List<scalar> 4(20 21 22 23);",
        "internalField uniform 2e7;\nboundaryField { in { code #{ operator==(1e5); } #}; } }",
    ] {
        assert_eq!(pressure(rest), Ok(2e7), "{rest}");
    }
    let conditional = "#if 1\ninternalField uniform 2e7;\n#else\ninternalField uniform 1e5;\n#endif\n";
    assert!(pressure(conditional).unwrap_err().contains("`#if`"));
}

#[test]
fn a_dipping_tensor_passes_what_a_long_strip_does() {
    let strip = [
        "mesh={type='box',size=[100,10,10],cells=[10,1,10]}",
        "rock={porosity=0.2,permeability={xx=1e-13,yy=1e-13,zz=1e-13,xz=6e-14}}",
        "phase=[{name='water',density=1000,viscosity=1e-3}]",
        "initial={pressure=1e7}",
        "boundary={xmin={type='pressure',pressure=1.01e7},xmax={type='pressure',pressure=1e7}}",
        "time={end=1}",
    ];
    let passed = crate::harness::latest(&crate::harness::simulate("buckley-leverett", &strip), "xmin_water_mass");
    // Its walls leave kxx - kxz² / kzz, and its ends add 2 %.
    assert_near(passed, 1.02 * 1000.0 * 100.0 * 0.64e-13 / 1e-3 * 1e3, 0.015);
}

#[test]
fn a_workbook_is_read_within_the_memory_whatever_it_declares() {
    use permeate_core::{DataFile, DataFiles};
    struct Cramped(u64);
    impl permeate_formats::Open for Cramped {
        fn open(&self, name: &str) -> std::io::Result<Box<dyn std::io::Read>> {
            Ok(Box::new(std::fs::File::open(crate::harness::fixture(name))?))
        }
        fn memory(&self) -> Option<u64> {
            Some(self.0)
        }
    }
    let mut file = DataFile::default();
    (file.path, file.sheet) = ("units.xlsx".into(), Some(permeate_core::Choice::Name("long".into())));
    let read = |memory: u64| permeate_formats::Files(Cramped(memory)).table(&file).map(|table| table.rows.len());
    assert_eq!(read(1 << 30).unwrap(), 3000);
    assert!(read(2 << 20).unwrap_err().message().contains("unpacks to more"));
}

#[test]
fn a_cells_format_gives_its_unit_or_its_date() {
    let book = std::fs::read(crate::harness::fixture("units.xlsx")).unwrap();
    for (time, values) in [("date", "before"), ("hours", "currency")] {
        let series = format!("measured=[{{quantity='pressure_drop',file='f',time='{time}',values='{values}'}}]");
        let points = load(&book, &[&series]).unwrap().case().measured()[0].points.concat();
        assert_all_near(&points, &[0.0, 1e5, 50_400.0, 2e5, 100_800.0, 3e5], values);
    }
}

#[test]
fn logs_that_begin_at_different_times_need_the_start_of_the_flood() {
    let desk = Desk::new();
    desk.write("a.csv", "Time,dp (Pa)\n2025-03-04 09:15:00,1\n2025-03-04 09:20:00,2\n");
    desk.write("b.csv", "Time,dp (Pa)\n2025-03-04 09:17:00,1\n2025-03-04 09:20:00,2\n");
    let check = |more: &str| {
        let series = format!(
            "measured=[{{quantity='pressure_drop',file='a.csv'}},{{quantity='pressure_drop',file='b.csv'{more}}}]"
        );
        desk.permeate("check buckley-leverett", &[&series])
    };
    check("").failed(2, &["09:15:00", "09:17:00", "time_zero"]);
    assert!(check(",time_zero='2025-03-04 09:15:00'").succeeded().contains("from 120 s to 300 s"));
}
