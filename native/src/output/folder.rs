//! The layout of an output folder, and the rule that only a run's own files are ever removed.

use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};

use permeate_core::InputError;

use crate::failure::cannot;

pub const SUMMARY: &str = "summary.json";
pub const HISTORY: &str = "history.csv";
pub const REPORT: &str = "report.html";
pub const COLLECTION: &str = "result.pvd";
pub const CHECKPOINT: &str = "checkpoint.bin";
pub const FIELDS: &str = "fields";
pub const VTK: &str = "vtk";
const PARTIAL: &str = ".partial";
/// What file managers drop into any folder that they show. These stay.
const LITTER: [&str; 4] = [".DS_Store", "Thumbs.db", "desktop.ini", ".directory"];

pub fn partial(path: &Path) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(PARTIAL);
    name.into()
}

/// Empties the folder of an earlier run, and returns its history file, locked and empty.
pub fn claim(folder: &Path, inputs: &[PathBuf]) -> Result<File, InputError> {
    fs::create_dir_all(folder).map_err(cannot("create the folder", folder))?;
    let mut files = earlier_run(folder)?;
    let inputs: Vec<PathBuf> = inputs.iter().filter_map(|path| path.canonicalize().ok()).collect();
    if let Some(input) = files.iter().find(|file| file.canonicalize().is_ok_and(|path| inputs.contains(&path))) {
        let error = InputError::new(format!("the case reads {}, which this run would replace", input.display()));
        return Err(error.with_help("choose another folder with --out"));
    }
    let (history, summary) = (lock(folder)?, folder.join(SUMMARY));
    // The checkpoint goes first, so that it never outlives the files that it continues.
    files.sort_by_key(|file| *file != folder.join(CHECKPOINT));
    // The summary stays until it is overwritten: should this be cut short, it still marks the folder.
    for file in files.iter().filter(|&file| *file != summary && *file != folder.join(HISTORY)) {
        fs::remove_file(file).map_err(cannot("remove", file))?;
    }
    for subfolder in [FIELDS, VTK] {
        let _ = fs::remove_dir(folder.join(subfolder));
    }
    history.set_len(0).map_err(cannot("write", &folder.join(HISTORY)))?;
    Ok(history)
}

/// Takes the folder back to a checkpoint that had written so many reports and bytes of history.
pub fn rewind(folder: &Path, history: &File, reports: usize, history_bytes: u64) -> Result<(), InputError> {
    let path = folder.join(HISTORY);
    if history.metadata().map_err(cannot("read", &path))?.len() < history_bytes {
        let error = InputError::new(format!("{} is shorter than when the checkpoint was written", path.display()));
        return Err(error.with_help("put the run's own history back, or start again without --resume"));
    }
    history.set_len(history_bytes).map_err(cannot("write", &path))?;
    for subfolder in [FIELDS, VTK] {
        for entry in fs::read_dir(folder.join(subfolder)).into_iter().flatten().flatten() {
            let name = entry.file_name().to_string_lossy().into_owned();
            let is_later = name.split('.').next().and_then(|number| number.parse().ok()) >= Some(reports);
            if is_later && is_ours(subfolder, name.trim_end_matches(PARTIAL)) {
                fs::remove_file(entry.path()).map_err(cannot("remove", &entry.path()))?;
            }
        }
    }
    Ok(())
}

/// The history file, whose lock keeps a second run out of the folder.
pub fn lock(folder: &Path) -> Result<File, InputError> {
    let path = folder.join(HISTORY);
    let file = File::options().create(true).append(true).open(&path).map_err(cannot("write", &path))?;
    match file.try_lock() {
        Err(TryLockError::WouldBlock) => {
            Err(InputError::new(format!("another run is writing to {}", folder.display()))
                .with_help("choose another folder with --out"))
        }
        // Some cluster file systems have no locks.
        _ => Ok(file),
    }
}

/// Every file in the folder, provided that a run wrote them all.
fn earlier_run(folder: &Path) -> Result<Vec<PathBuf>, InputError> {
    let foreign = |path: &Path| {
        let message = format!(
            "{} holds {}, which is not an earlier run's output, so it was left as it is",
            folder.display(),
            path.display()
        );
        InputError::new(message).with_help("choose a new or empty folder with --out")
    };
    let (mut files, mut folders) = (Vec::new(), vec![""]);
    while let Some(within) = folders.pop() {
        for entry in fs::read_dir(folder.join(within)).map_err(cannot("read", folder))? {
            let entry = entry.map_err(cannot("read", folder))?;
            let (name, kind) = (entry.file_name(), entry.file_type().map_err(cannot("read", folder))?);
            let name = name.to_string_lossy();
            match [FIELDS, VTK].into_iter().find(|known| *known == name) {
                Some(subfolder) if within.is_empty() && kind.is_dir() => folders.push(subfolder),
                _ if LITTER.contains(&&*name) => {}
                _ if kind.is_file() && is_ours(within, name.trim_end_matches(PARTIAL)) => files.push(entry.path()),
                _ => return Err(foreign(&Path::new(within).join(&*name))),
            }
        }
    }
    // Names alone prove nothing: anyone may have a history.csv.
    let has_content = |file: &&PathBuf| {
        **file != partial(&folder.join(SUMMARY)) && fs::metadata(file).is_ok_and(|file| file.len() > 0)
    };
    match files.iter().find(has_content) {
        Some(file) if !is_summary(&folder.join(SUMMARY)) => Err(foreign(file.strip_prefix(folder).unwrap_or(file))),
        _ => Ok(files),
    }
}

fn is_ours(subfolder: &str, name: &str) -> bool {
    let is_number = |text: &str| text.len() >= 4 && text.bytes().all(|byte| byte.is_ascii_digit());
    match (subfolder, &name.split('.').collect::<Vec<_>>()[..]) {
        ("", _) => [SUMMARY, HISTORY, REPORT, COLLECTION, CHECKPOINT].contains(&name),
        (FIELDS, ["centres" | "pore_volume", "npy"]) => true,
        (FIELDS, [report, "csv"]) | (VTK, [report, "vtu" | "pvtu"]) => is_number(report),
        (FIELDS, [report, field, "npy"]) => {
            is_number(report) && (*field == "pressure" || field.starts_with("saturation_"))
        }
        (VTK, [report, rank, "vtu"]) => is_number(report) && is_number(rank),
        _ => false,
    }
}

fn is_summary(path: &Path) -> bool {
    let text = fs::metadata(path).ok().filter(|file| file.len() < 1 << 22).and_then(|_| fs::read(path).ok());
    let json = text.and_then(|text| serde_json::from_slice::<serde_json::Value>(&text).ok());
    json.is_some_and(|json| ["format", "status", "block_size", "mass_error"].iter().all(|key| json.get(key).is_some()))
}
