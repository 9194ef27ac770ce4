//! Zip and tar archives, which are unpacked into a temporary folder and read as one.

use std::fs::{self, File};
use std::io::{self, BufReader, ErrorKind, Read};
use std::path::{Component, Path, PathBuf};

use fql_core::fault::Fault;
use tempfile::TempDir;
use zip::read::{ZipFile, ZipReadOptions};
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

use super::input::{Input, unreadable};

pub(super) type Zip = ZipArchive<BufReader<File>>;

const UNPACK: &str = "unpack it first";

pub(super) fn open_zip(input: &Input) -> Result<Zip, Fault> {
    let file = File::open(&input.path).map_err(|error| unreadable(&input.name, error))?;
    ZipArchive::new(BufReader::new(file))
        .map_err(|error| unreadable(&input.name, error).hint("it may have been cut off"))
}

/// Other readers trust the central directory where a local header differs from it. Checksums hold.
fn member(zip: &mut Zip, index: usize) -> io::Result<ZipFile<'_, BufReader<File>>> {
    let options = ZipReadOptions::new().enforce_header_consistency(false);
    Ok(zip.by_index_with_options(index, options)?)
}

/// Writes the same members with consistent headers, for a library that accepts no others.
pub(super) fn rewrite_zip(zip: &mut Zip, to: &File) -> io::Result<()> {
    let options = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
    let mut writer = ZipWriter::new(to);

    for index in 0..zip.len() {
        let mut member = member(zip, index)?;
        let is_large = member.size() >= u32::MAX.into();
        writer.start_file(member.name()?.into_owned(), options.large_file(is_large))?;
        io::copy(&mut member, &mut writer)?;
    }
    writer.finish()?;
    Ok(())
}

pub(super) fn unpack_zip(input: &Input, mut zip: Zip) -> Result<TempDir, Fault> {
    let mut unpack = || -> io::Result<TempDir> {
        if zip
            .validate_header_consistency()
            .is_err_and(|it| it.to_string().contains("duplicate"))
        {
            return Err(io::Error::other("it has two files of one name"));
        }

        let folder = TempDir::new()?;
        for index in 0..zip.len() {
            let mut member = member(&mut zip, index)?;
            let name = PathBuf::from(member.name()?.replace('\\', "/"));
            if member.is_symlink() {
                note_link(input, &name);
            } else if member.is_file() {
                write_member(folder.path(), &name, &mut member)?;
            }
        }

        Ok(folder)
    };

    unpack().map_err(|error| unreadable(&input.name, error).hint(UNPACK))
}

pub(super) fn unpack_tar(input: &Input) -> Result<TempDir, Fault> {
    let unpack = || -> io::Result<TempDir> {
        let folder = TempDir::new()?;
        let mut archive = tar::Archive::new(input.bytes()?);

        for member in archive.entries()? {
            let mut member = member?;
            let name = member.path()?.into_owned();
            let kind = member.header().entry_type();
            if kind.is_file() || kind.is_gnu_sparse() || kind.is_contiguous() {
                let written = write_member(folder.path(), &name, &mut member)?;
                if written < member.size() {
                    return Err(io::Error::other("the archive is cut off"));
                }
            } else if kind.is_symlink() || kind.is_hard_link() {
                note_link(input, &name);
            }
        }

        // A compression's checksum comes after the last member.
        io::copy(&mut archive.into_inner(), &mut io::sink())?;
        Ok(folder)
    };

    unpack().map_err(|error| unreadable(&input.name, error).hint(UNPACK))
}

fn note_link(input: &Input, name: &Path) {
    input
        .context
        .note(&input.name, format_args!("left out the link `{}`", name.display()));
}

/// Gives the member's size. Roots and `..` in its name are ignored, so that it stays in `folder`.
fn write_member(folder: &Path, name: &Path, bytes: &mut dyn Read) -> io::Result<u64> {
    let mut path = folder.to_owned();
    path.extend(name.components().filter(|part| matches!(part, Component::Normal(_))));
    fs::create_dir_all(path.parent().unwrap_or(folder))?;

    let mut file = File::create_new(&path).map_err(|error| match error.kind() {
        ErrorKind::AlreadyExists => {
            io::Error::other(format!("it has two files named `{}`", name.display()))
        }
        _ => error,
    })?;
    io::copy(bytes, &mut file)
}
