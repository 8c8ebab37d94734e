//! The keywords that are known: what becomes of each, and the records that follow it.

use Role::{LeftOut, Read, Refused};
use Shape::{Any, Line, List, Records, Tables};

#[derive(Clone, Copy, PartialEq)]
pub enum Shape {
    /// So many records.
    Records(usize),
    /// Records up to an empty one.
    List,
    /// Records of numbers, up to the next word.
    Tables,
    /// Records of any kind, up to the next keyword.
    Any,
    /// The next line, whatever it holds.
    Line,
}

#[derive(Clone, Copy)]
pub enum Role {
    /// In these sections.
    Read(&'static str),
    /// It only sizes tables, tunes a solver or asks for output. On a level grid, so do those about its connections.
    LeftOut,
    /// With what it would bring, or what to do about it.
    Refused(&'static str),
}

pub const SECTIONS: &str = "RUNSPEC GRID EDIT PROPS REGIONS SOLUTION SUMMARY SCHEDULE";
/// Those with a value for each cell, besides `FIP` and any ending.
pub const ARRAYS: &str =
    "DX DY DZ TOPS ACTNUM PORO NTG PERMX PERMY PERMZ SATNUM PVTNUM EQLNUM FLUXNUM MULTNUM OPERNUM PRESSURE SWAT SGAS";
const WITH_CELLS: &str = "GRID PROPS REGIONS SOLUTION";

const KEYWORDS: &[(Role, Shape, &str)] = &[
    (Read(""), Records(0), SECTIONS),
    (Read(""), Records(0), "INCLUDE END ENDINC"),
    (Read(""), Records(1), "GRIDUNIT FILEUNIT"),
    (Read(""), List, "PATHS"),
    (Read("RUNSPEC"), Records(0), "METRIC FIELD OIL WATER GAS"),
    (Read("RUNSPEC"), Records(1), "DIMENS START"),
    (Read("RUNSPEC"), Line, "TITLE"),
    (Read("GRID"), Records(1), "SPECGRID DXV DYV DZV DX DY DZ TOPS ACTNUM PORO NTG PERMX PERMY PERMZ"),
    (Read("GRID REGIONS"), Records(1), "FLUXNUM MULTNUM OPERNUM"),
    (Read(WITH_CELLS), Records(0), "ENDBOX"),
    (Read(WITH_CELLS), Records(1), "BOX"),
    (Read(WITH_CELLS), List, "COPY MULTIPLY EQUALS ADD"),
    (Read("PROPS"), Tables, "SWOF SGOF SWFN SGFN SGWFN DENSITY PVTW PVCDO PVDO PVDG ROCK"),
    (Read("REGIONS"), Records(1), "SATNUM PVTNUM EQLNUM"),
    (Read("SOLUTION"), Tables, "EQUIL"),
    (Read("SOLUTION"), Records(1), "PRESSURE SWAT SGAS"),
    (Read("SCHEDULE"), List, "WELSPECS COMPDAT WCONPROD WCONINJE WELOPEN DATES"),
    (Read("SCHEDULE"), Records(1), "TSTEP"),
    (
        LeftOut,
        Records(0),
        "ECHO NOECHO WARN NOWARN NOWARNEP UNIFIN UNIFOUT UNIFOUTS UNIFSAVE FMTIN FMTOUT MULTIN MULTOUT MULTOUTS INIT \
         INSPEC RSSPEC NOGGF NONNC NEWTRAN OLDTRAN NOSIM NOINSPEC NORSSPEC MONITOR NOMONITO FILLEPS IMPLICIT IMPES CART \
         BLACKOIL BIGMODEL NOCASC NOHYST OUTSOL SKIPREST RUNSUM EXCEL SEPARATE NARROW FIPOWG ZIPP2OFF RPTISOL RPTONLY \
         RPTONLYO RPTRUNSP ENDSKIP SKIP300",
    ),
    (
        LeftOut,
        Records(1),
        "ACTDIMS AQUDIMS BPIDIMS DISPDIMS DYNRDIMS EQLDIMS FAULTDIM GDIMS GPTDIMS HMDIMS PEDIMS PIMTDIMS PINTDIMS \
         REGDIMS RIVRDIMS SCDPDIMS SMRYDIMS SOLVDIMS TABDIMS UDADIMS UDQDIMS UDTDIMS VFPIDIMS VFPPDIMS WELLDIMS WSEGDIMS \
         GRIDOPTS EQLOPTS NUMRES TRACERS NETWORK LGR ACTPARAM UDQPARAM MEMORY PARALLEL PARAOPTS OPTIONS NSTACK NUPCOL \
         MINNPCOL NEXTSTEP NEXT TUNINGDP TUNINGH ZIPPY2 DIMPES TIGHTENP MATCORR SAMG SOLVDIRS WSEGITER WLIMTOL NETBALAN \
         WHISTCTL WPOTCALC WPAVE DATUM DATUMR DEBUG EPSDEBUG EXTRAPMS MESSAGE MESSAGES MESSOPTS MESSSRVC MSGFILE FORMFEED \
         SAVE AUTOSAVE NRSOUT SUMTHIN GRIDFILE MAPAXES MAPUNITS GDORIENT RPTCPL RPTGRID RPTGRIDL RPTINIT RPTPROPS RPTREGS \
         RPTSOL RPTRST RPTSCHED RPTSMRY",
    ),
    (LeftOut, Records(3), "TUNING TUNINGL"),
    (LeftOut, Records(4), "TUNINGS"),
    (LeftOut, List, "GRUPTREE WRFT WRFTPLT WTEST WELDEBUG WWPAVE WPAVEDEP DATUMRX EPSDBGS FIPSEP LICENSES"),
    (LeftOut, Any, "CPR COORDSYS TIGHTEN"),
    (Refused("units other than METRIC and FIELD"), Records(0), "LAB PVT-M"),
    (Refused("a corner-point grid"), Records(1), "COORD ZCORN GDFILE"),
    (Refused("a local grid"), Records(1), "CARFIN RADFIN REFINE"),
    (Refused("a binary file"), Records(1), "IMPORT"),
    (Refused("dissolved gas"), Tables, "DISGAS PVTO RS RSVD PBVD PBUB DRSDT"),
    (Refused("vaporised oil"), Tables, "VAPOIL PVTG RV RVVD PDVD"),
    (Refused("curves of oil other than SWOF and SGOF"), Tables, "SOF2 SOF3 SLGOF"),
    (Refused("history matching"), List, "WCONHIST WCONINJH"),
    (Refused("group control"), List, "GCONPROD GCONINJE"),
    (Refused("repeat WCONPROD or WCONINJE in its place"), List, "WELTARG"),
    (Refused("give DENSITY in its place"), Tables, "GRAVITY"),
    (Refused("if it removes no cell, remove it; otherwise use ACTNUM"), Records(1), "MINPV MINPORV PINCH"),
    (Refused("edited transmissibilities"), Records(1), "MULTX MULTY MULTZ TRANX TRANY TRANZ"),
    (Refused("edited transmissibilities"), List, "FAULTS MULTFLT MULTREGT NNC EDITNNC"),
    (Refused("end-point scaling"), Records(1), "ENDSCALE JFUNC SWL SWCR SWU SWATINIT"),
    (
        Refused("give the finished array in its place"),
        List,
        "MINVALUE MAXVALUE OPERATE OPERATER EQUALREG MULTIREG ADDREG COPYBOX COPYREG",
    ),
];

pub fn is_among(word: &str, list: &str) -> bool {
    list.split(' ').any(|known| known.eq_ignore_ascii_case(word))
}

/// Whether it has the form of one.
pub fn is_keyword(word: &str) -> bool {
    word.starts_with(|c: char| c.is_ascii_alphabetic())
        && word.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-+".contains(&byte))
}

/// For a name in upper case.
pub fn is_array(name: &str) -> bool {
    is_among(name, ARRAYS) || (name.starts_with("FIP") && !is_among(name, "FIPOWG FIPSEP"))
}

/// A known keyword's name, of which only eight letters count, with its role and shape.
pub fn look_up(word: &str) -> Option<(String, Role, Shape)> {
    let name = is_keyword(word).then(|| word[..word.len().min(8)].to_ascii_uppercase())?;
    let listed = KEYWORDS.iter().find(|(.., names)| is_among(&name, names)).map(|&(role, shape, _)| (role, shape));
    let (role, shape) = listed.or(is_array(&name).then_some((Read("REGIONS"), Records(1))))?;
    Some((name, role, shape))
}
