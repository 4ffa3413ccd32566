//! A survey's picture: the complexity-entropy diagram beside the table of orders.

use finitary::{Error, Histogram, Measure, Result};
use itertools::Itertools;
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

type Panel<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;

const FONT: &str = "sans-serif";

/// From 0 for one machine to 1 for `most`, on a logarithmic scale.
fn depth(count: f64, most: f64) -> f64 {
    count.ln() / most.max(2.0).ln()
}

fn colour(depth: f64) -> RGBColor {
    ViridisRGB::get_color(0.95 * (1.0 - depth))
}

fn largest(histogram: &Histogram) -> f64 {
    histogram.bins().map(|(_, count)| count as f64).fold(1.0, f64::max)
}

fn density(panel: &Panel<'_>, histogram: &Histogram) -> Drawn {
    let (width, most) = (histogram.bin_width(), largest(histogram));
    let range = |axis: usize| {
        let (low, high) = histogram
            .bins()
            .map(|(edges, _)| edges[axis])
            .minmax()
            .into_option()
            .unwrap_or((0.0, 1.0));
        low - 2.0 * width..high + 3.0 * width
    };
    let (main, legend) = panel.split_horizontally(panel.dim_in_pixel().0 - 100);
    let mut chart = ChartBuilder::on(&main)
        .margin(10)
        .x_label_area_size(45)
        .y_label_area_size(55)
        .build_cartesian_2d(range(0), range(1))?;
    let mut mesh = chart.configure_mesh();
    mesh.disable_mesh()
        .label_style((FONT, 16))
        .x_desc("entropy rate (bits)")
        .y_desc("statistical complexity (bits)")
        .draw()?;
    chart.draw_series(histogram.bins().map(|(at, count)| {
        Rectangle::new(
            [(at[0], at[1]), (at[0] + width, at[1] + width)],
            colour(depth(count as f64, most)).filled(),
        )
    }))?;

    let top = most.max(2.0);
    let mut scale = ChartBuilder::on(&legend)
        .margin(10)
        .margin_bottom(55)
        .right_y_label_area_size(65)
        .build_cartesian_2d(0.0..1.0, (1.0..top).log_scale())?;
    let short =
        |count: &f64| if *count < 1e4 { format!("{count:.0}") } else { format!("{count:.0e}") };
    scale
        .configure_mesh()
        .disable_mesh()
        .label_style((FONT, 16))
        .y_labels(6)
        .y_label_formatter(&short)
        .y_desc("machines in a bin")
        .draw()?;
    scale.draw_series((0..64).map(|step| {
        let [from, to] = [step, step + 1].map(|step| f64::from(step) / 64.0);
        Rectangle::new([(0.0, top.powf(from)), (1.0, top.powf(to))], colour(from).filled())
    }))?;
    Ok(())
}

/// The values that occur on one axis, ascending.
fn values(histogram: &Histogram, axis: usize) -> Vec<f64> {
    histogram.bins().map(|(edges, _)| edges[axis]).sorted_by(f64::total_cmp).dedup().collect()
}

fn cell_width(histogram: &Histogram) -> i32 {
    (format!("{:.0}", largest(histogram)).len() as i32 * 7 + 8).max(36)
}

fn orders(panel: &Panel<'_>, histogram: &Histogram) -> Drawn {
    let (columns, rows, most) = (values(histogram, 0), values(histogram, 1), largest(histogram));
    let (left, bottom) = (60, panel.dim_in_pixel().1 as i32 - 55);
    let (width, height) =
        (cell_width(histogram), ((bottom - 10) / rows.len().max(1) as i32).min(60));
    let style = |size: i32| TextStyle::from((FONT, size)).pos(Pos::new(HPos::Center, VPos::Center));
    let place = |values: &[f64], value: f64| values.partition_point(|&other| other < value) as i32;
    let x = |order| left + place(&columns, order) * width;
    let y = |order| bottom - (place(&rows, order) + 1) * height;
    for (at, count) in histogram.bins() {
        let (x, y, depth) = (x(at[0]), y(at[1]), depth(count as f64, most));
        panel.draw(&Rectangle::new(
            [(x, y), (x + width - 1, y + height - 1)],
            colour(depth).filled(),
        ))?;
        let ink = if depth > 0.45 { &WHITE } else { &BLACK };
        panel.draw_text(
            &count.to_string(),
            &style(13).color(ink),
            (x + width / 2, y + height / 2),
        )?;
    }
    let name = |order: f64| if order.is_finite() { order.to_string() } else { "∞".into() };
    columns.iter().try_for_each(|&order| {
        panel.draw_text(&name(order), &style(16), (x(order) + width / 2, bottom + 14))
    })?;
    rows.iter().try_for_each(|&order| {
        panel.draw_text(&name(order), &style(16), (left - 14, y(order) + height / 2))
    })?;
    panel.draw_text(
        "Markov order",
        &style(16),
        (left + columns.len() as i32 * width / 2, bottom + 38),
    )?;
    let upright = style(16).transform(FontTransform::Rotate270);
    panel.draw_text("cryptic order", &upright, (left - 42, bottom - rows.len() as i32 * height / 2))
}

/// Draws the last two histograms, as SVG.
pub fn svg(histograms: &[Histogram]) -> Result<String> {
    use Measure::{CrypticOrder, EntropyRate, MarkovOrder, StatisticalComplexity};
    let (diagram, table) = match histograms {
        [.., diagram, table]
            if diagram.measures() == [EntropyRate, StatisticalComplexity]
                && table.measures() == [MarkovOrder, CrypticOrder] =>
        {
            (diagram, table)
        }
        _ => {
            return Err(Error::Refused(
                "these shards have nothing to plot: survey them with --plot".into(),
            ));
        }
    };
    let machines: u128 = table.bins().map(|(_, count)| count).sum();
    let table_width = 80 + values(table, 0).len().max(3) as u32 * cell_width(table) as u32;
    let height = (110 + 16 * values(table, 1).len() as u32).max(520);
    let mut svg = String::new();
    let draw = |svg: &mut String| -> Drawn {
        let page = SVGBackend::with_string(svg, (600 + table_width, height)).into_drawing_area();
        page.fill(&WHITE)?;
        let title = format!("{machines} ε-machines");
        let (left, right) =
            page.margin(10, 0, 0, 0).titled(&title, (FONT, 22))?.split_horizontally(600);
        density(&left, diagram)?;
        orders(&right, table)?;
        page.present()
    };
    draw(&mut svg).map_err(|cause| Error::Refused(format!("cannot draw the plot: {cause}")))?;
    Ok(svg.replacen("<svg ", "<svg shape-rendering=\"crispEdges\" ", 1))
}

/// Refuses, before any work, a plot that could not be written.
pub fn check(path: &std::path::Path, force: bool) -> Result<()> {
    if !path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("svg")) {
        return Err(Error::Argument(format!("plots are SVG: {} must end in .svg", path.display())));
    }
    finitary::Output::file(path, force).check()
}
