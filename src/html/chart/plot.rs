//! Draws a chart's axes and lines as SVG.

use std::ops::Range;

use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;

/// The width and the height of the drawing, which the page then scales.
const SIZE: (u32, u32) = (540, 300);
const GRID_COLOUR: RGBColor = RGBColor(230, 234, 239);
/// A line with fewer points than this shows each as a dot.
const FEW_POINTS: usize = 14;
/// The y axis reaches this far beyond the data, so that no line lies on the frame.
const HEADROOM: f64 = 1.05;

/// An x and a y.
pub(crate) type Point = (f64, f64);

type Axes<'a, 'svg> = ChartContext<'a, SVGBackend<'svg>, Cartesian2d<RangedCoordf64, RangedCoordf64>>;

/// How a list of points is drawn.
pub(super) enum Shape {
    Solid,
    Dashed,
    /// The points go around an area, which is shaded.
    Band,
}

struct Series {
    colour: RGBColor,
    shape: Shape,
    points: Vec<Point>,
}

/// Two axes, and what is drawn between them.
pub(super) struct Plot {
    x_label: String,
    y_label: String,
    /// The names of the whole numbers on the x axis. With none, the axis shows numbers.
    pub x_names: &'static [&'static str],
    pub y_range: Option<Range<f64>>,
    series: Vec<Series>,
}

impl Plot {
    pub(super) fn new(x_label: String, y_label: String) -> Self {
        Self { x_label, y_label, x_names: &[], y_range: None, series: Vec::new() }
    }

    /// Adds a series, without those of its points that are not finite.
    pub(super) fn add(&mut self, colour: RGBColor, shape: Shape, points: impl IntoIterator<Item = Point>) {
        let points = points.into_iter().filter(|(x, y)| x.is_finite() && y.is_finite()).collect();
        self.series.push(Series { colour, shape, points });
    }

    /// Returns the drawing, or `None` if there is no point to draw.
    pub(super) fn svg(&self) -> Option<String> {
        let mut svg = String::new();
        self.draw(SVGBackend::with_string(&mut svg, SIZE))?;
        Some(svg)
    }

    fn draw(&self, backend: SVGBackend) -> Option<()> {
        let area = backend.into_drawing_area();
        let mut axes = ChartBuilder::on(&area)
            .margin(8)
            .margin_right(18)
            .x_label_area_size(42)
            .y_label_area_size(62)
            .build_cartesian_2d(with_some_width(self.x_axis()?), with_some_width(self.y_axis()?))
            .ok()?;
        axes.configure_mesh()
            .x_desc(&self.x_label)
            .y_desc(&self.y_label)
            .x_labels(13)
            .y_labels(7)
            .x_label_formatter(&|x| self.x_tick(*x))
            .y_label_formatter(&|y| numeric_tick(*y))
            .max_light_lines(0)
            .bold_line_style(GRID_COLOUR)
            .label_style(("sans-serif", 16))
            .draw()
            .ok()?;
        for series in &self.series {
            series.draw(&mut axes)?;
        }
        area.present().ok()
    }

    fn x_axis(&self) -> Option<Range<f64>> {
        let of_data = extent(self.points().map(|(x, _)| x))?;
        match self.x_names.len() {
            0 => Some(of_data),
            names => Some(0.0..(names - 1) as f64),
        }
    }

    fn y_axis(&self) -> Option<Range<f64>> {
        let of_data = || extent(self.points().map(|(_, y)| HEADROOM * y).chain([0.0]));
        self.y_range.clone().or_else(of_data)
    }

    fn points(&self) -> impl Iterator<Item = Point> {
        self.series.iter().flat_map(|series| series.points.iter().copied())
    }

    fn x_tick(&self, x: f64) -> String {
        match self.x_names.get(x.round() as usize) {
            Some(name) => name.to_string(),
            None => numeric_tick(x),
        }
    }
}

impl Series {
    fn draw(&self, axes: &mut Axes) -> Option<()> {
        let points = self.points.clone();
        let drawn = match self.shape {
            Shape::Solid => {
                let dot_size = if points.len() < FEW_POINTS { 2 } else { 0 };
                let stroke = self.colour.filled().stroke_width(2);
                axes.draw_series(LineSeries::new(points, stroke).point_size(dot_size))
            }
            Shape::Dashed => {
                axes.draw_series(DashedLineSeries::new(points, 6, 5, self.colour.stroke_width(2)))
            }
            Shape::Band => axes.draw_series([Polygon::new(points, self.colour.mix(0.18))]),
        };
        drawn.ok().map(drop)
    }
}

/// Returns the range from the lowest to the highest of `values`.
fn extent(values: impl Iterator<Item = f64>) -> Option<Range<f64>> {
    values.map(|value| value..value).reduce(|a, b| a.start.min(b.start)..a.end.max(b.end))
}

/// Widens a range that is a single value, on which no axis can be drawn.
fn with_some_width(range: Range<f64>) -> Range<f64> {
    if range.end - range.start > 1e-9 { range } else { range.start..range.start + 1.0 }
}

/// Writes a tick without the rounding error of binary fractions.
fn numeric_tick(value: f64) -> String {
    let rounded = (value * 1e6).round() / 1e6;
    // Adding zero turns -0 into 0.
    (rounded + 0.0).to_string()
}
