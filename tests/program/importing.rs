//! Files into the history, and out again.

use std::io::Write;
use std::process::{Command, Stdio};

use crate::support::site::Site;
use crate::support::wind::{self, HEADER};
use crate::support::{provided, tool_ok};

fn run_python(site: &Site, script: &str) {
    tool_ok(Command::new(provided("PYTHON")).args(["-c", script]).current_dir(site.path("")));
}

#[test]
fn what_is_imported_is_exported_and_importing_twice_changes_nothing() {
    let site = Site::new("");
    let csv = wind::days(25..35);
    assert!(site.import(&csv).contains("5760 added, 0 corrected, 0 repeated, for 4 turbines"));
    let files = site.files("windspell-data");
    assert!(site.import(&csv).contains("0 added, 0 corrected, 5760 repeated"));
    assert_eq!(site.files("windspell-data"), files);
    assert_eq!(site.speeds_and_powers(), csv);
}

#[test]
fn a_large_file_that_corrects_itself_also_changes_nothing_the_second_time() {
    let site = Site::new("");
    let many = site.ok(&["simulate", "--turbines", "5", "--days", "365"]);
    let file = site.write("large.csv", many + "sim-0001,2015-01-01T00:00:00Z,33.3,\n");
    assert!(site.ok(&["import", file]).contains("262800 added, 0 corrected, 1 repeated"));
    assert!(site.ok(&["import", file]).contains("0 added, 0 corrected, 262801 repeated"));
    assert!(
        site.ok(&["export", "--turbine", "sim-0001"])
            .contains("wind_direction\nsim-0001,2015-01-01T00:00:00Z,33.3,,\n")
    );
}

#[test]
fn a_row_without_a_speed_corrects_nothing_however_far_down_a_file_it_is() {
    let site = Site::new("");
    let many = site.ok(&["simulate", "--turbines", "6", "--days", "365"]);
    let file = site.write("large.csv", many + "sim-0001,2015-01-01T00:00:00Z,,\n");
    let counts = "315360 added, 0 corrected, 1 repeated";
    assert!(site.ok(&["import", file, "--dry-run"]).contains(counts));
    assert!(site.ok(&["import", file]).contains(counts));
}

#[test]
fn a_bad_row_is_reported_and_a_refused_file_changes_nothing() {
    let site = Site::new("");
    let rows = format!("{HEADER}a,2015-01-01T00:00:00Z,5,\na,2015-01-01T00:10:00Z,fast,\n");
    let refusal =
        site.fails(&["import", site.write("good.csv", &rows), site.write("bad.csv", "when,what\n1,2\n")]);
    assert!(refusal.contains("bad.csv") && refusal.contains("--time-column"), "{refusal}");
    assert_eq!(site.speeds_and_powers(), HEADER);

    let (_, notes) = site.ok_with_notes(&["import", "good.csv"]);
    assert!(notes.contains("line 3: \"fast\" is not a number"), "{notes}");
    assert_eq!(site.speeds_and_powers(), format!("{HEADER}a,2015-01-01T00:00:00Z,5,\n"));
}

#[test]
fn options_say_what_a_file_does_not() {
    let site = Site::new("");
    let file = site.write("mast.csv", "t,v\n25.10.2015 02:50,4.5\n25.10.2015 02:50,5.5\n");
    let options = "--turbine M1 --time-column t --speed-column v --time-zone Europe/Berlin --time-format";
    site.ok(&[&["import", file], &options.split(' ').collect::<Vec<_>>()[..], &["%d.%m.%Y %H:%M"]].concat());
    assert_eq!(
        site.speeds_and_powers(),
        format!("{HEADER}M1,2015-10-25T00:50:00Z,4.5,\nM1,2015-10-25T01:50:00Z,5.5,\n")
    );
}

#[test]
fn a_dry_run_gives_the_same_summary_and_stores_nothing() {
    let site = Site::new("");
    let file = site.write(
        "day.csv",
        wind::days(0..1) + "R80711,2014-01-01T00:03:00Z,5,\nR80711,2014-01-01T00:00:00Z,5,\n",
    );
    let dry = site.ok(&["import", "--dry-run", file]);
    assert!(!site.path("windspell-data").exists());
    for part in [
        "\"power_kw\", in kW",
        "to 2014-01-01T23:50:00Z",
        "1 row rejected: off_grid",
        "576 added, 0 corrected, 1 repeated",
    ] {
        assert!(dry.contains(part), "{dry}");
    }
    assert_eq!(dry.replace("; a dry run, so nothing was stored", ""), site.ok(&["import", file]));
}

#[test]
fn a_folder_and_a_pipe_are_read_like_a_file() {
    let site = Site::new("");
    let day = wind::days(0..1);
    for turbine in ["R80711", "R80721", "R80736", "R80790"] {
        let folder = format!("lake/turbine_id={}", turbine.replace('R', "%52"));
        std::fs::create_dir_all(site.path(&folder)).unwrap();
        let rows = wind::rows_where(&day, |row| row.starts_with(turbine));
        let without_turbine: String =
            rows.split_inclusive('\n').map(|row| row.split_once(',').unwrap().1).collect();
        site.write(&format!("{folder}/part-0.CSV"), without_turbine);
    }
    site.write("lake/_SUCCESS", "");
    site.write("lake/notes.pdf", "");
    assert!(site.fails(&["import", "lake", "--turbine", "T1"]).contains("name 4 turbines"));
    assert_eq!(site.ok_with_notes(&["import", "lake"]).1, "lake/notes.pdf: passed over for its name\n");
    assert_eq!(site.speeds_and_powers(), day);

    let mut import =
        site.command(&["import", "-"]).stdin(Stdio::piped()).stdout(Stdio::null()).spawn().unwrap();
    import.stdin.take().unwrap().write_all(wind::days(1..2).as_bytes()).unwrap();
    assert!(import.wait().unwrap().success());
    assert_eq!(site.speeds_and_powers(), wind::days(0..2));
}

#[test]
fn a_turbine_id_stays_text() {
    let site = Site::new("model.calibrate = false");
    let one = wind::rows_where(&wind::days(0..15), |row| row.starts_with("R80711"));
    let cells = ["\"#1\"", "../../x", "<b>", "'=1+1", "\"Süd \"\"1\"\", a\""];
    let csv =
        cells.iter().fold(HEADER.to_owned(), |csv, cell| csv + &one[HEADER.len()..].replace("R80711", cell));
    site.import(&csv);
    assert_eq!(site.speeds_and_powers(), csv);
    site.ok(&["fit"]);
    let is_in_its_place = |file: &std::path::PathBuf| {
        ["history", "models"].iter().any(|folder| file.starts_with(site.path("windspell-data").join(folder)))
    };
    assert_eq!(
        site.files("").iter().filter(|file| !is_in_its_place(file)).count(),
        2,
        "{:?}",
        site.files("")
    );
    let page = site.ok(&["report", "--turbine", "<b>"]);
    assert!(page.contains("&lt;b&gt;") && !page.contains("of <b>"));
    let forecast = &site.forecast(&format!("{HEADER}=1+1,2014-01-16T00:00:00Z,5,\n"))[0];
    assert_eq!((&forecast["turbine_id"], &forecast["model"]["source"]), (&"=1+1".into(), &"turbine".into()));
}

#[test]
#[ignore = "needs pyarrow; use tests/run"]
fn parquet_from_pyarrow_is_read_in_every_kind_of_timestamp() {
    let script = "
import pyarrow as pa, pyarrow.csv, pyarrow.parquet as pq
table = pyarrow.csv.read_csv('day.csv')
def write(name, kind, **options):
    changed = table.set_column(1, 'timestamp', table['timestamp'].cast(kind))
    pq.write_table(changed.set_column(0, 'turbine_id', table['turbine_id'].dictionary_encode()), name, **options)
for unit in ['s', 'ms', 'us', 'ns']:
    write(f'zoned-{unit}.parquet', pa.timestamp(unit, 'Asia/Tokyo'), compression='zstd')
    write(f'naive-{unit}.parquet', pa.timestamp(unit), compression='gzip')
write('zoned-brotli.parquet', pa.timestamp('ms', 'UTC'), compression='brotli')
write('zoned-spark.parquet', pa.timestamp('us', 'UTC'), flavor='spark', store_schema=False)
";
    let site = Site::new("");
    let day = wind::days(0..1);
    site.import(&day);
    site.write("day.csv", day);
    run_python(&site, script);
    let files = site.files("").into_iter().filter_map(|file| Some(file.file_name()?.to_str()?.to_owned()));
    let files: Vec<_> = files.filter(|name| name.starts_with("zoned") || name.starts_with("naive")).collect();
    assert_eq!(files.len(), 10);
    for file in files {
        let zone = if file.starts_with("zoned") { "America/Lima" } else { "UTC" };
        assert!(
            site.ok(&["import", &file, "--time-zone", zone]).contains("0 added, 0 corrected, 576 repeated"),
            "{file}"
        );
    }
}

#[test]
#[ignore = "needs openpyxl and xlwt; use tests/run"]
fn excel_workbooks_are_read_sheet_by_sheet_and_also_from_an_archive() {
    let script = "
import csv, datetime, zipfile, openpyxl, xlwt
from openpyxl.utils.datetime import CALENDAR_MAC_1904
sheets = {'Notes': [['Exported by', 'SCADA']]}
for turbine, time, speed, power in list(csv.reader(open('day.csv')))[1:]:
    top = [['Wind farm report'], ['Time zone', 'UTC+1'], [], ['Timestamp', 'Wind speed (m/s)', 'Power (kW)']]
    local = datetime.datetime.fromisoformat(time[:-1]) + datetime.timedelta(hours=1)
    sheets.setdefault(turbine, top).append([local, float(speed), float(power)])
old = xlwt.Workbook()
dated = xlwt.easyxf(num_format_str='DD.MM.YYYY hh:mm')
for name, rows in sheets.items():
    rows.append(['Total', None, 123456])
    sheet = old.add_sheet(name)
    for y, row in enumerate(rows):
        for x, cell in enumerate(row):
            sheet.write(y, x, cell, *[dated] * isinstance(cell, datetime.datetime))
old.save('old.xls')
for file, epoch in [('new.xlsx', None), ('mac.xlsx', CALENDAR_MAC_1904)]:
    book = openpyxl.Workbook()
    book.epoch = epoch or book.epoch
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
with zipfile.ZipFile('packed.zip', 'w', zipfile.ZIP_DEFLATED) as archive:
    archive.write('new.xlsx', 'export/new.xlsx')
    archive.writestr('export/manual.pdf', '%PDF-1.4')
";
    let site = Site::new("");
    let day = wind::days(0..1);
    site.import(&day);
    site.write("day.csv", day);
    run_python(&site, script);
    for file in ["old.xls", "new.xlsx", "mac.xlsx", "packed.zip"] {
        let summary = site.ok(&["import", file]);
        assert!(summary.contains("0 added, 0 corrected, 576 repeated"), "{file}: {summary}");
    }
    assert!(site.ok(&["import", "new.xlsx", "--sheet", "r80721"]).contains("144 repeated, for 1 turbine"));
    assert!(site.fails(&["import", "new.xlsx", "--sheet", "other"]).contains("\"R80790\""));
}

#[test]
fn a_direction_is_stored_and_exported_and_a_file_without_it_corrects_nothing() {
    let site = Site::new("");
    let csv = "turbine_id,timestamp,wind_speed,power_kw,wind_direction\n\
               a,2015-01-01T00:00:00Z,5,,359.25\n\
               a,2015-02-01T00:00:00Z,6,,\n";
    site.import(csv);
    site.import(&format!("{HEADER}a,2015-01-01T00:00:00Z,5,\n"));
    assert_eq!(site.ok(&["export"]), csv);
}

#[test]
fn two_turbines_files_are_not_stored_under_one_name() {
    let site = Site::new("");
    let file = |mps: u32| format!("time,ws\n2015-01-01T00:00:00Z,{mps}\n2015-01-01T00:10:00Z,{mps}\n");
    let refused =
        site.fails(&["import", site.write("a.csv", file(5)), site.write("b.csv", file(6)), "--turbine", "A"]);
    assert!(refused.contains("a.csv and b.csv cover the same time"), "{refused}");
}
