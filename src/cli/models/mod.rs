//! `windspell models`: lists and shows the stored models, and chooses the one that serves.

mod list;
mod select;
mod serve;
mod show;

use std::io;

use anyhow::Result;

pub(super) use list::describe_decision;

use crate::config::Settings;
use crate::store::{Access, Store};
use select::{Which, Whose};

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// List each refit's decision and scores; * marks the serving model
    #[command(after_help = "Example:\n  windspell models list --turbine R80711")]
    List(Whose),
    /// Print a model's states, kernel and long-run figures; with no options, the general model's
    #[command(after_help = "Example:\n  windspell models show --turbine R80711")]
    Show(Which),
    /// Serve a version, and stop refitting it; without ID, the one that serves now
    #[command(after_help = "Example:\n  windspell models pin --turbine R80711 5d1c0be0a7f3c942")]
    Pin(Which),
    /// Let refits replace a pinned model again
    #[command(after_help = "Example:\n  windspell models unpin --turbine R80711")]
    Unpin(Whose),
    /// Serve an earlier version until a refit replaces it; without ID, the one before
    #[command(after_help = "Example:\n  windspell models restore --farm north")]
    Restore(Which),
}

pub(super) fn run(command: &Command, settings: &Settings) -> Result<()> {
    let access = match command {
        Command::List(_) | Command::Show(_) => Access::ReadOnly,
        Command::Pin(_) | Command::Unpin(_) | Command::Restore(_) => Access::ReadWrite,
    };
    let store = Store::open(&settings.storage.url, access)?;
    let out = &mut io::stdout().lock();

    match command {
        Command::List(whose) => list::list(whose, &store, settings, out),
        Command::Show(which) => show::show(which, &store, settings, out),
        Command::Pin(which) => serve::pin(which, &store, settings, out),
        Command::Unpin(whose) => serve::unpin(whose, &store, settings, out),
        Command::Restore(which) => serve::restore(which, &store, settings, out),
    }
}
