use super::{assert_all_give, assert_all_refused, fixture, gives, gzipped, measured, pressures, simulation};

/// 5, 10 and 15 minutes, and 1.5, 0.4 and 2 bar.
const SERIES: [f64; 6] = [300.0, 1.5e5, 600.0, 0.4e5, 900.0, 2e5];
const NAMED: &str = ",time='t',values='dp'";
const UNITS: &str = ",time_unit='min',unit='bar'";
const BOTH: &str = ",time='t',values='dp',time_unit='min',unit='bar'";
pub const SWOF: &str = "-- made up\nSWOF\n0.1 0 1 2\n1 1 0 0 /\n0.2 0 0.9 2 -- first\n0.35 1* 0.5 1*\n0.5 1.25D-1 0.25 1\n0.8 0.6 2*0\n/ end\nSGOF\n0 0 1 0\n1 1 0 3 /\n";

fn read(text: &str, keys: &str) -> crate::Result<super::Taken> {
    pressures(text, keys)
}

/// A heading over the series, parted as the heading is.
fn under(heading: &str, between: &str) -> String {
    format!("{heading}\n5,1.5\n10,0.4\n15,2\n")
        .replace("5,1.5\n10,0.4\n15,2", &"5,1.5\n10,0.4\n15,2".replace(',', between))
}

#[test]
fn a_unit_counts_wherever_the_heading_has_it() {
    let headings = [
        ("t (min),dp (bar)", ","),
        ("t [MIN];dp [BAR]", ";"),
        ("t_min,dp_bar", ","),
        ("t/min,dp/bar", ","),
        ("t / min,dp / bar", ","),
        ("t in mins\tdp in bar", "\t"),
        ("\"t, min\",\"dp, barg\"", ","),
        ("t..min.,dp..bar.", ","),
        ("\"t\n(min)\",\"dp\n(bar)\"", ","),
        ("t (elapsed) [min],dp (inlet) (bar)", ","),
        ("t (min),dp (10^5 Pa)", ","),
        ("t (min),dp (×10² kPa)", ","),
        ("t / min,dp / 10^5 Pa", ","),
        ("%t/min,dp/10^5 Pa", ","),
        ("t (min),dp_g_l_bar", ","),
        ("t <min>,dp <bar>", ","),
        ("t,dp\nmin,bar\nelapsed,inlet", ","),
        ("t,dp\nmin,bar", ","),
        ("t,dp\n(min),[bar]", ","),
        ("t\tdp\n\nmin\tbar\n", "\t"),
        ("Flood 7\t\n't'\t'dp'\nUNITS\t\n'minute'\t'bar'", "\t"),
        ("Sample,A12\nOperator,JS\n\nt (min),dp (bar)", ","),
        ("Sample,A12\nt (min),dp (bar)", ","),
        ("Length,5.1\nDiameter,3.8\nPorosity,0.2\nk,150\nT,20\nRate,2\nRuns,4\nt (min),dp (bar)", ","),
        ("Confining pressure (psi),800\nt (min),dp (bar)", ","),
        ("L,D\n5.1,3.8\n\nt (min),dp (bar)", ","),
        ("Plug 12 at 20 C\nt (min) dp (bar)", " "),
        ("t (min),dp (bar)\n# run 2, plug 4", ","),
        ("t (min),dp (bar)\n-------,--------", ","),
        ("Sample,A12\n# t (min),dp (bar)", ","),
        ("# t (min) dp (bar)", ","),
        ("# t (min) dp (bar)", " "),
        ("# t (min), dp (bar)", " "),
        ("t (min) dp (bar)", "\t"),
        ("% t/min dp/bar", " "),
        ("t min dp bar", " "),
        ("t / min dp / bar", " "),
        ("t  dp\nmin bar", " "),
        ("t dp\n(min) (bar)\n-----------", " "),
        ("\"t (min)\" \"dp (bar)\"", " "),
        ("sep=;\nt (min);dp (bar)", ";"),
    ];
    let texts = headings.map(|(heading, between)| under(heading, between));
    for keys in ["", NAMED, UNITS, ",time=1,values=2"] {
        assert_all_give(&texts.each_ref().map(|text| (text.as_str(), keys)), read, &SERIES);
    }
    let taken = read(&under("Sample,A12\nOperator,JS\n\nt (min),dp (bar)", ","), "").unwrap();
    assert!(taken.notes.contains("values read in bar, as `dp (bar)` on line 4 says"), "{}", taken.notes);
    for words in
        ["column 1 `t (min)`, in min", "from 300 to 900 s", "3 rows used, from lines 5 to 7", "skipped lines 1 to 2"]
    {
        assert!(taken.account.contains(words), "{}", taken.account);
    }
}

#[test]
fn headings_of_several_words_keep_their_columns() {
    let names = ",time='elapsed time',values='pressure drop'";
    let files = [
        "Elapsed time (min)  Pressure drop (bar)\n5 1.5\n10 0.4\n15 2\n",
        "Elapsed time (min) Pressure drop (bar)\n5 1.5\n10 0.4\n15 2\n",
        "elapsed time (min) pressure drop (bar)\n5 1.5\n10 0.4\n15 2\n",
        "\"Elapsed time (min)\" \"Pressure drop (bar)\"\n5 1.5\n10 0.4\n15 2\n",
        "   Elapsed time [min]  Pressure drop [bar]\n0                   5                  1.5\n1                  10                  0.4\n2                  15                  2.0\n",
        "\"elapsed_time_min\" \"pressure_drop_bar\"\n\"1\" 5 1.5\n\"2\" 10 0.4\n\"3\" 15 2\n",
        "  Elapsed time (min) Pressure drop (bar)\n1                  5                 1.5\n2                 10                 0.4\n3                 15                 2.0\n",
        ",Elapsed time (min),Pressure drop (bar)\n0,5,1.5\n1,10,0.4\n2,15,2\n",
        "| Elapsed time (min) | Pressure drop (bar) |\n|---|---|\n| 5 | 1.5 |\n| 10 | 0.4 |\n| 15 | 2 |\n",
    ];
    for keys in ["", names] {
        assert_all_give(&files.map(|text| (text, keys)), read, &SERIES);
    }
}

#[test]
fn labels_remarks_and_missing_readings_move_nothing() {
    let files = [
        "step,t,dp\nstart,5,1.5\nspeed #2,10,0.4\nend,15,2\n",
        "step,t,dp\n#1,5,1.5\n#2,10,0.4\n#3,15,2\n",
        "step,t,dp\nstart,5,1.5\n1,10,0.4\n2,15,2\n",
        "step,t,dp\nstart,5,1.5\n,10,0.4\n,15,2\n",
        "step,t,dp\n\"a, b\",5,1.5\n\"c\nd\",10,0.4\n\"\",15,2\n",
        "step t dp\nstart 5 1.5\nspeed #2 10 0.4\nlast bump 15 2\n",
        "step      t    dp\nplug 1    5    1.5\nplug 2    10   0.4\nplug 3    15   2\n",
        "date,t,dp\n2024-01-02 10:05,5,1.5\n2024-01-02 10:10,10,0.4\n2024-01-02 10:15,15,2\n",
        "t,dp,note\n5,1.5,dry\n10,0.4,\"rate 2, then 3\"\n15,2,\n",
        "t,dp\n5,1.5 # dry\n10,0.4 # rate 2, then 3\n15,2,end point\n",
        "t dp\n5 1.5 dry\n10 0.4 # rate 2\n15 2 end of run 3\n",
        "t\tdp\n5\t1.5\tpump 2 at 3 rpm\n10\t0.4\n15\t2\n",
        "t\t\tdp\n5\t\t1.5\n10\t0.4\n15\t2\n",
        "t,dp\n5,1.5\n6,NaN\n7,--\n8,#N/A\n9,\n#N/A,3\n--,3\n10,0.4\n11,n/a\n12,#DIV/0!\n13,-999.25\n15,2\n",
        "t dp\n5 1.5\n6 nan\n7 --\n8 #N/A\n9\n10 0.4\n15 2\n",
        "t   x    dp\n5   7.1  1.5\n10       0.4\n12  7.3\n15  7.2  2\n",
        "t x dp\n5 7.1 1.5\n10  0.4\n15 7.2 2\n",
        "t,dp\n5,1.5\n#7,9\n# pump changed\n10,0.4\npump changed, rate doubled\n\nt,dp\n15,2\nMeasured in May\n",
        "t,dp\n5,1.5\n10,0.4\n15,2\n\nMean,1.3\nLength,5.1\n",
        "plug,t,dp\na,5,1.5\nb,10,0.4\nc,15,2\nMean,10,1.3\nMax,15,2\n",
        "t;dp\n5;1,5\n10;0,4\n15;2\n;\n",
        "t  dp\n5  1,5\n10  0,4\n15  2\n",
        "\"t\",\"dp\"\n\"5\",\"1,5\"\n\"10\",\"0,4\"\n\"15\",\"2\"\n",
        "t , dp\r5 , 1.5\r10 , 4D-1\r15 , +2.\r",
        "T,t,dp\n20,5,1.5\n20,10,0.4\n20,15,2\n",
    ];
    assert_all_give(&files.map(|text| (text, BOTH)), read, &SERIES);
    assert!(read(files[13], BOTH).unwrap().notes.contains("skipped lines 3 to 8 and 10 to 12: a reading is missing"));
    assert!(read(files[17], BOTH).unwrap().notes.contains("skipped lines 3 to 4 and 6 to 8"));
    assert!(read(files[19], BOTH).unwrap().notes.contains("skipped lines 5 to 6"));

    let others = [
        ("5,1.5\n10,0.4\n15,2\n", UNITS),
        ("Sample,A12\nLength,5.1\n5,1.5\n10,0.4\n15,2\n", UNITS),
        ("5 min,1.5 bar\n10 min,0.4 bar\n15 min,2\n", ""),
        ("t_min,dp,unit\n5,1.5,bar\n10,0.4,bar\n15,2,bar\n", ""),
        ("T (C),t (min),dp_kN_m2\n20,5,150\n20,10,40\n20,15,200\n", ",time='t',values=3"),
        ("n,t,dp\n1,min,bar\n7,5,1.5\n8,10,0.4\n9,15,2\n", NAMED),
        ("5 min 1.5 bar\n10 min 0.4 bar\n15 min 2 bar\n", ""),
        ("t (s);dp (Pa)\n300;150 000\n600;40\u{a0}000\n900;200.000,0\n", ""),
        ("t,dp\n300,\"150,000.0\"\n600,40000\n900,2e5\n", ""),
        ("Pore pressure,10,bar\nt,dp\n300,150000\n600,40000\n900,200000\n", ""),
        ("t (min),13,23\n5,9,1.5\n10,9,0.4\n15,9,2\n", ",values='23',unit='bar'"),
    ];
    assert_all_give(&others, read, &SERIES);
    let clean = "t (min)\tdp (bar)\r\n5\t1.5\r\n10\t0.4\r\n15\t2\r\n";
    let utf16: Vec<u8> = format!("\u{feff}{clean}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [utf16, gzipped(clean.as_bytes()), [b"Plug at 20 \xb0C\n", clean.as_bytes()].concat()] {
        assert!(gives(&pressures(bytes, ""), &SERIES));
    }
}

#[test]
fn a_doubtful_table_is_refused_with_its_line_and_cause() {
    let files = [
        ("t,dp (bar)\n5,1\n", ",unit='psi'", "`dp (bar)` on line 1 puts `values` in bar, but `unit` is \"psi\""),
        ("t,dp_mbar\n5,1\n", ",unit='bar'", "in mbar"),
        ("t,dp (furlong)\n5,1\n", "", "the unit `furlong`, which is not known"),
        ("t,dp\nmin,furlong\n5,1\n", "", "`furlong` on line 2"),
        ("t (PV),dp\n5,1\n", "", "`PV`"),
        ("t,q (mL/min)\n5,1\n", ",unit='bar'", "measures a volume rate"),
        ("t,dp (bar)\ns,psi\n5,1\n", NAMED, "puts it in"),
        ("t,dp\n5,1 bar\n6,900 mbar\n", "", "`900 mbar` on line 3"),
        ("Pressure unit: psi\n\nt,dp\n5,1\n", "", "give unit = \"psi\""),
        ("# the pressures are all in bar\n5,1\n6,2\n", "", "give unit = \"bar\""),
        ("t,sensor 2 mbar\n5,1\n", "", "give unit = \"mbar\""),
        ("the time the drop (bar) here\n5 1\n6 2\n", ",time='time',values='drop'", "line 1"),
        ("clock t dp q\n5 1 7 start\n6 2 8\n", NAMED, "line 1: the heading does not part"),
        ("t;dp\n0,5;1.250\n", "", "line 2: the point in `1.250` may mark thousands"),
        ("t;dp\n1;1,250\n", "", "could mark decimals or thousands"),
        ("t;dp\n1;950\n2;1.250\n", "", "line 3: the point in `1.250` could mark"),
        ("t,dp\n1,950\n2,1,250\n3,990\n", "", "line 3: this row has more numbers"),
        ("t,dp\n0,5,1,5\n1,5,2,5\n2,5,2,7\n", ",time=1,values=2", "line 1: the heading does not part"),
        ("t,dp\n1,0.5,7\n2,0.7,8\n3,0.9,9\n", NAMED, "line 1: the heading does not part"),
        ("t,dp\n5,1\n10,1.5x\n", "", "line 3: `1.5x` is not a number"),
        ("t,dp\n5,1\n1O,1.5x\n", "", "line 3: `1O`"),
        ("t,dp\nabout 5,1\n10,2\n15,2\n", NAMED, "line 2: `about 5`"),
        ("t,dp\n5,1\n10,2\nabout 15,2\n", "", "line 4: `about 15`"),
        ("t,dp\n5,1\n10,<0.1\n15,2\n", "", "line 3: `<0.1`"),
        ("n,t,dp\na,5,1.5\n\",10,0.4\n\",15,2\n", NAMED, "line 3: a quote opens"),
        ("t,dp,dp\n5,0,1\n", NAMED, "two columns"),
        ("t,q\n5,1\n", NAMED, "1 t, 2 q"),
        ("t,5,10,15\ndp,1,2,3\n", NAMED, "transpose"),
        ("dp,time\n1,5\n2,10\n", "", "`time` must name one"),
        ("n,t,dp\n1,5,1\n2,10,2\n", ",values='dp'", "`time` must name one"),
        (",a,b,c\n0,5,1,2\n1,10,2,3\n", ",values='c'", "`time` must name one"),
        ("t,dp (bar)\n5,1\n6,2\n\nt,dp (psi)\n7,30\n8,40\n", NAMED, "two tables, from line 2 and from line 6"),
        ("t,dp\n5,1\n6,2\n\nx,Sw\n7,30\n8,40\n", "", "two tables"),
        ("t,dp,unit\n1,500,mbar\n2,1.2,bar\n", ",unit='mbar'", "`bar` on line 3"),
        ("t,dp x 1000 (Pa)\n1,2\n", "", "not known"),
        ("t dp\ns bar\n  *10**3\n1 2\n3 4\n", "", "`*10**3`"),
        ("t,log10 Pc (Pa)\n1,2\n", "", "logarithm"),
        ("t,dp\n1,2\n3,4\nNote: dp in psi\n", "", "give unit = \"psi\""),
        ("TimeMin,dp\n1,2\n", "", "give time_unit = \"min\""),
        ("t,PCKPA\n1,2\n", "", "give unit = \"kpa\""),
        ("PV injected,dp\n1,2\n", "", "`PV`"),
        ("Pressure unit: psi\nt,dp\n5,1\n", ",unit='bar'", "is in psi, but `unit` is \"bar\""),
        ("0,1\n5.0,1.5\n6.0,2.0\n", "", "header_row = 0"),
        ("plug,t,dp\nA,1,1\nA,3,2\nB,2,1\nB,4,2\n", "", "line 4: a second series"),
        ("t,dp\n", "", "holds no numbers"),
    ];
    assert_all_refused(&files, read);
}

#[test]
fn what_is_assumed_or_passed_over_is_noted() {
    let notes = |text: &str, keys: &str| read(text, keys).unwrap().notes;
    assert!(notes("Zeit_Std,dp\n1,2\n", "").contains("time read in s, as no unit is given"));
    assert!(notes("t,dp (lab)\n5,1\n", ",unit='bar'").contains("is not taken for a unit"));
    assert!(notes("t,dp\n5,1\n6,2\n\nx,Sw\n7,30\n8,40\n9,50\n", NAMED).contains("lines 6 to 8: numbers outside"));
    let backwards = simulation(
        b"Sw,kr\n0,1\n0.5,0.3\n1,0",
        [2, 1, 1],
        &["phase.water.relperm={model='table',file='f',fit=true}", "phase.water.residual=0.1"],
    );
    assert!(backwards.err().unwrap().message().contains("runs the wrong way"));
}

#[test]
fn percent_is_applied_once() {
    let read = |bytes: &[u8], keys: &str| measured("'mean_saturation',phase='water'", bytes, keys);
    let expected = [1.0, 0.2, 2.0, 0.5, 3.0, 0.8];
    let texts = [
        "t,Sw (%)\n1,20%\n2,50 %\n3,80%\n",
        "t,Sw\n1,20%\n2,50%\n3,80%\n",
        "t,Sw%\n1,20\n2,50%\n3,80\n",
        "t Sw\ns %\n1 20\n2 50\n3 80\n",
        "t,Sw (% PV)\n1,20\n2,50\n3,80\n",
        "t,Sw_pct\n1,20\n2,50\n3,80\n",
    ];
    for keys in ["", ",unit='%'"] {
        assert_all_give(&texts.map(|text| (text, keys)), |text, keys| read(text.as_bytes(), keys), &expected);
        for column in ["percent format", "percent sign", "text"] {
            let outcome =
                read(&fixture("formats.xlsx"), &format!(",sheet='flood',time='step',values='{column}'{keys}"));
            assert!(gives(&outcome, &expected), "{column}: {outcome:?}");
        }
    }
    let fractions = [
        ("t,Sw\n1,20%\n2,0.5\n3,80%\n", ""),
        ("t,Sw (frac)\n1,0.2\n2,0.5\n3,0.8\n", ""),
        ("t,Sw (13 min)\n1,0.2\n2,0.5\n3,0.8\n", ""),
        ("t,Sw(t)\n1,0.2\n2,0.5\n3,0.8\n", ""),
    ];
    assert_all_give(&fractions, |text, keys| read(text.as_bytes(), keys), &expected);
    let doubtful = [
        ("t,Sw (%)\n1,0.2\n2,0.5\n", "", "none of it is above 1 %"),
        ("t,Sw (-)\n1,0.2\n", ",unit='%'", "`unit` is \"%\""),
    ];
    assert_all_refused(&doubtful, |text, keys| read(text.as_bytes(), keys));
}

#[test]
fn a_workbook_has_units_in_the_formats_of_its_cells() {
    let book = fixture("formats.xlsx");
    let outcome = pressures(&book, ",time='elapsed',values='dp'");
    assert!(gives(&outcome, &SERIES), "{outcome:?}");
    assert!(outcome.unwrap().notes.contains("the first is read, and not `notes`"));
    assert!(
        pressures(&book, ",time='elapsed',values='dp',unit='psi'")
            .unwrap_err()
            .message()
            .contains("`1.5 bar` on row 5")
    );
    assert!(gives(&pressures(&book, ",time='clock',values='dp',time_zero='10:00:00'"), &SERIES));
    assert!(pressures(&book, ",time='step',values='formula'").unwrap_err().to_string().contains("never calculated"));
    assert!(gives(&pressures(&book, ",time='elapsed',values='thousands'"), &SERIES));
    let curve = pressures(fixture("curves.xlsx"), ",sheet='curves',time='Sw',values='krw'");
    assert!(gives(&curve, &[0.2, 0.0, 0.5, 0.125, 0.8, 0.6]), "{curve:?}");
}

#[test]
fn eclipse_tables_are_chosen_by_number_and_heading() {
    assert!(gives(&read(SWOF, ",time='Sw',values='krw',table=2"), &[0.2, 0.0, 0.35, 0.0625, 0.5, 0.125, 0.8, 0.6]));
    assert!(gives(
        &read(&format!("FIELD\n{SWOF}"), ",time='Sg',values='pc'"),
        &[0.0, 0.0, 1.0, 3.0 * 6_894.757_293_168]
    ));
    let files = [
        (SWOF, ",time='Sw',values='krw'", "has 2 tables"),
        (SWOF, ",time='Sg',values='pc'", "give unit = \"bar\""),
        ("METRIC\nSWOF\n0 0 1 2\n1 1 0 0 /", ",values='pc',unit='psi'", "METRIC on line 1"),
        ("SWOF\n0 0 1 2\n1 1 0 0", ",values=2", "line 2: SWOF has no closing slash"),
        ("SWL\n2*0.2 /\nSWOF\n0 0 1 2\n1 1 0 0 /", ",values=2", "SWL would change the flow"),
    ];
    assert_all_refused(&files, read);
}

#[test]
fn a_gauge_pressure_serves_only_as_a_difference() {
    let field =
        |keys: &str| simulation(b"p (barg)\n1\n2\n", [2, 1, 1], &[&format!("initial.pressure={{file='f'{keys}}}")]);
    assert!(field("").err().unwrap().message().contains("counts from the atmosphere's pressure"));
    assert!(field(",unit='bar'").is_err() && field(",unit='bar',ignore=['barg']").is_ok());
    assert!(gives(&read("t,dp (psig)\n1,1\n", ""), &[1.0, 6_894.757_293_168]));
}
