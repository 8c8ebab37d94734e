//! The keywords that a deck may have, and the records that follow each.

use crate::eclipse::is_among;

#[derive(Clone, Copy, PartialEq)]
pub enum Shape {
    /// So many records.
    Records(usize),
    /// Records up to an empty one.
    List,
    /// Records up to the next keyword.
    Tables,
    /// The next line, whatever it holds.
    Line,
}

pub const SECTIONS: &str = "RUNSPEC GRID EDIT PROPS REGIONS SOLUTION SUMMARY SCHEDULE";
pub const ARRAYS: &str =
    "DX DY DZ TOPS ACTNUM PORO NTG PERMX PERMY PERMZ SATNUM PVTNUM EQLNUM FIPNUM PRESSURE SWAT SGAS";

/// The sections in which they may stand, their shape, and the keywords.
const READ: &[(&str, Shape, &str)] = &[
    ("RUNSPEC", Shape::Records(0), "METRIC FIELD OIL WATER GAS"),
    ("RUNSPEC", Shape::Records(1), "DIMENS START"),
    ("RUNSPEC", Shape::Line, "TITLE"),
    ("GRID", Shape::Records(1), "SPECGRID DXV DYV DZV DX DY DZ TOPS ACTNUM PORO NTG PERMX PERMY PERMZ"),
    ("GRID PROPS REGIONS SOLUTION", Shape::Records(0), "ENDBOX"),
    ("GRID PROPS REGIONS SOLUTION", Shape::Records(1), "BOX"),
    ("GRID PROPS REGIONS SOLUTION", Shape::List, "COPY MULTIPLY EQUALS ADD"),
    ("PROPS", Shape::Tables, "SWOF SGOF DENSITY PVTW PVCDO PVDO PVDG ROCK"),
    ("REGIONS", Shape::Records(1), "SATNUM PVTNUM EQLNUM"),
    ("SOLUTION", Shape::Tables, "EQUIL"),
    ("SOLUTION", Shape::Records(1), "PRESSURE SWAT SGAS"),
    ("SCHEDULE", Shape::List, "WELSPECS COMPDAT WCONPROD WCONINJE WELOPEN DATES"),
    ("SCHEDULE", Shape::Records(1), "TSTEP"),
];

/// These only size tables, tune a solver or ask for output. On a level grid, so do those about its connections.
const LEFT_OUT: &[(Shape, &str)] = &[
    (
        Shape::Records(0),
        "ECHO NOECHO WARN NOWARN UNIFIN UNIFOUT FMTIN FMTOUT MULTIN MULTOUT INIT NOGGF NONNC NEWTRAN OLDTRAN NOSIM \
         NOINSPEC NORSSPEC MONITOR NOMONITO RPTRUNSP FILLEPS IMPLICIT CART BLACKOIL RPTONLY RPTONLYO",
    ),
    (
        Shape::Records(1),
        "TABDIMS EQLDIMS REGDIMS WELLDIMS VFPPDIMS VFPIDIMS AQUDIMS FAULTDIM SMRYDIMS WSEGDIMS UDQDIMS UDADIMS \
         ACTDIMS GRIDOPTS NUMRES NSTACK NUPCOL MESSAGES MSGFILE MEMORY PARALLEL GRIDFILE MAPAXES MAPUNITS FIPNUM RPTGRID \
         RPTGRIDL RPTINIT RPTPROPS RPTREGS RPTSOL RPTRST RPTSCHED RPTSMRY NEXTSTEP NEXT TUNINGDP ZIPPY2 \
         EXTRAPMS OUTSOL SUMTHIN WSEGITER",
    ),
    (Shape::Records(3), "TUNING"),
    (Shape::List, "WRFT WRFTPLT GRUPTREE"),
];

pub enum Meaning {
    /// In these sections.
    Read(&'static str, Shape),
    LeftOut(Shape),
    Unknown,
}

pub fn meaning(keyword: &str) -> Meaning {
    let read = READ
        .iter()
        .find(|(.., names)| is_among(keyword, names))
        .map(|&(sections, shape, _)| Meaning::Read(sections, shape));
    let left_out =
        || LEFT_OUT.iter().find(|(_, names)| is_among(keyword, names)).map(|&(shape, _)| Meaning::LeftOut(shape));
    read.or_else(left_out).unwrap_or(Meaning::Unknown)
}

/// What a keyword that is refused would bring, or what to do about it, for the commonest.
pub fn feature(keyword: &str) -> Option<&'static str> {
    let features = [
        ("COORD ZCORN GDFILE", "a corner-point grid"),
        ("DISGAS PVTO RS RSVD PBVD PBUB DRSDT", "dissolved gas"),
        ("VAPOIL PVTG RV RVVD PDVD", "vaporised oil"),
        ("SWFN SGFN SOF2 SOF3 SGWFN SLGOF", "curves other than SWOF and SGOF"),
        ("WCONHIST WCONINJH", "history matching"),
        ("GCONPROD GCONINJE", "group control"),
        ("WELTARG", "repeat WCONPROD or WCONINJE in its place"),
        ("GRAVITY", "give DENSITY in its place"),
        ("MINPV MINPORV PINCH", "if it removes no cell, remove it; otherwise use ACTNUM"),
        ("FAULTS MULTFLT MULTX MULTY MULTZ TRANX TRANY TRANZ NNC", "edited transmissibilities"),
        ("ENDSCALE SWL SWCR SWU SWATINIT", "end-point scaling"),
    ];
    features.iter().find(|(names, _)| is_among(keyword, names)).map(|&(_, feature)| feature)
}
