// The explorer of report.html. explorer.py describes its data.
//
// A row is an index into the columns of a measure, and stands for one cell. A position is an index
// into the labels of an axis. Labels reach the page only as text nodes or as text on a canvas.
(async () => {
  "use strict";

  const ROLES = { x: "Horizontal axis", lines: "Lines", panels: "Panels" };
  const SWITCHES = { bands: "95% intervals", shared: "Same scale", logX: "Log x", logY: "Log y" };
  const MARKERS = ["circle", "rect", "triangle", "rectRot", "crossRot"];
  const [MOST_PANELS, MOST_CURVES, MOST_MARKED, MOST_TICKED] = [24, 1500, 40, 8];
  const ALL = -1; // in place of a position: an axis without a role is not held fixed
  const Z95 = 1.959964;

  const part = (name) => document.getElementById(`explorer-${name}`);

  async function unpacked(name) {
    const bytes = Uint8Array.from(atob(part(name).textContent), (each) => each.charCodeAt(0));
    const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
    return new Response(stream).text();
  }

  function element(tag, properties, ...children) {
    const made = Object.assign(document.createElement(tag), properties);
    made.append(...children);
    return made;
  }

  function grouped(rows, keyOf) {
    const groups = new Map();
    for (const row of rows) {
      const key = keyOf(row);
      if (groups.has(key)) groups.get(key).push(row);
      else groups.set(key, [row]);
    }
    return groups;
  }

  const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
  const signed = (text) => text.replace(/^-/, "−");
  const short = (number) => signed(String(Number(number.toPrecision(6))));

  document.head.append(element("script", { textContent: await unpacked("library") }));
  const data = JSON.parse(await unpacked("data"));
  const axes = new Map(data.axes);
  for (const measure of data.measures) measure.positions = new Map(measure.positions);

  // ---- What the reader has chosen

  const view = {
    measure: data.measures[0],
    roles: { ...data.start }, // the axis that has each role, or null
    fixed: new Map(), // for each axis without a role, a position or ALL
    hidden: new Map([...axes.keys()].map((axis) => [axis, new Set()])), // for axes with a role
    switches: { bands: true, shared: true, logX: false, logY: false },
  };
  let charts = [];

  const ownAxes = () => [...view.measure.positions.keys()];
  const hasRole = (axis) => Object.values(view.roles).includes(axis);
  const freeAxes = () => ownAxes().filter((axis) => !hasRole(axis));
  const position = (axis, row) => (axis === null ? 0 : view.measure.positions.get(axis)[row]);
  const setting = (axis, at) => `${axes.get(axis).title} = ${axes.get(axis).labels[at]}`;

  // The rows that pass the filters of all axes but `ignored`.
  function chosenRows(ignored) {
    let rows = [...view.measure.value.keys()];
    for (const [axis, positions] of view.measure.positions) {
      const [hidden, at] = [view.hidden.get(axis), view.fixed.get(axis) ?? ALL];
      if (axis === ignored) continue;
      if (hasRole(axis)) rows = rows.filter((row) => !hidden.has(positions[row]));
      else if (at !== ALL) rows = rows.filter((row) => positions[row] === at);
    }
    return rows;
  }

  // Give the roles to axes that the measure has. By default x is the longest numeric axis.
  function assignRoles(fillAll) {
    const merit = (axis) => axes.get(axis).labels.length + (axes.get(axis).numbers ? 1e9 : 0);
    for (const role in ROLES) {
      const axis = view.roles[role];
      if (!ownAxes().includes(axis) || (role !== "x" && axis === view.roles.x))
        view.roles[role] = null;
    }
    if (view.roles.panels === view.roles.lines) view.roles.panels = null;
    if (view.roles.x === null) {
      const candidates = freeAxes().length ? freeAxes() : ownAxes();
      giveRole("x", candidates.sort((a, b) => merit(b) - merit(a))[0]);
    }
    for (const role of fillAll ? ["lines", "panels"] : []) {
      view.roles[role] ??= freeAxes().find((axis) => axes.get(axis).labels.length <= 12) ?? null;
    }
  }

  // If the axis has another role already, the two roles swap their axes.
  function giveRole(role, axis) {
    const other = Object.keys(ROLES).find((each) => axis !== null && view.roles[each] === axis);
    if (other) view.roles[other] = view.roles[role];
    view.roles[role] = axis;
  }

  // Hold each axis that has just lost its role at the value with the most cells.
  function fixFreeAxes() {
    for (const axis of Object.values(view.roles)) view.fixed.delete(axis);
    for (const axis of freeAxes().filter((each) => !view.fixed.has(each))) {
      const groups = [...grouped(chosenRows(), (row) => position(axis, row))];
      view.fixed.set(axis, groups.sort((a, b) => b[1].length - a[1].length)[0]?.[0] ?? ALL);
    }
  }

  // ---- Controls

  // `options` holds pairs of a value and its text.
  function menu(id, title, options, chosen, choose) {
    const select = element("select", { id: `explorer-${id}` });
    for (const [value, text] of options)
      select.add(new Option(text, undefined, false, value === chosen));
    select.onchange = () => {
      choose(options[select.selectedIndex][0]);
      refresh();
      part(id).focus();
    };
    return element("div", {}, element("label", { htmlFor: select.id }, title), select);
  }

  function checkbox(text, checked, change) {
    const box = element("input", { type: "checkbox", checked });
    box.onchange = () => change(box.checked);
    return element("label", {}, box, text);
  }

  function measureMenu() {
    const titles = grouped(data.measures, (each) => each.title);
    const named = (each) =>
      each.title + (titles.get(each.title).length > 1 ? ` (${each.name})` : "");
    return menu(
      "measure",
      "Measure",
      data.measures.map((each) => [each, named(each)]),
      view.measure,
      (measure) => {
        view.measure = measure;
        assignRoles(false);
      },
    );
  }

  function roleMenu(role) {
    const options = ownAxes().map((axis) => [axis, axes.get(axis).title]);
    if (role !== "x") options.unshift([null, "(none)"]);
    return menu(role, ROLES[role], options, view.roles[role], (axis) => {
      giveRole(role, axis);
      assignRoles(false);
    });
  }

  function valueMenu(axis) {
    const { title, labels } = axes.get(axis);
    const present = grouped(chosenRows(axis), (row) => position(axis, row));
    const options = labels.map((label, at) => [
      at,
      present.has(at) ? label : `${label} (no cells)`,
    ]);
    const id = `filter-${ownAxes().indexOf(axis)}`;
    const choose = (at) => view.fixed.set(axis, at);
    return menu(id, title, [[ALL, "(all, overlaid)"], ...options], view.fixed.get(axis), choose);
  }

  function checklist(axis) {
    const [{ title, labels }, hidden] = [axes.get(axis), view.hidden.get(axis)];
    const summary = element("summary", {});
    const summarise = () => {
      summary.textContent = `${hidden.size ? `${labels.length - hidden.size} of` : "all"} ${labels.length}`;
    };
    const show = (positions, shown) => {
      for (const at of positions) {
        hidden[shown ? "delete" : "add"](at);
        boxes[at].control.checked = shown;
      }
      summarise();
      for (const each of freeAxes()) filters.get(each).replaceChildren(...valueMenu(each).children);
      draw();
    };
    const boxes = labels.map((label, at) =>
      checkbox(label, !hidden.has(at), (shown) => show([at], shown)),
    );
    const button = (text, shown) =>
      element("button", { onclick: () => show(labels.keys(), shown) }, text);
    const list = element("div", {}, button("All", true), button("None", false), ...boxes);
    summarise();
    return element("div", {}, element("span", {}, title), element("details", {}, summary, list));
  }

  let filters = new Map(); // the control of each axis

  function refresh() {
    fixFreeAxes();
    filters = new Map(
      ownAxes().map((axis) => [axis, hasRole(axis) ? checklist(axis) : valueMenu(axis)]),
    );
    part("roles").replaceChildren(measureMenu(), ...Object.keys(ROLES).map(roleMenu));
    part("filters").replaceChildren(...filters.values());
    draw();
  }

  // ---- Plots

  const isShowable = (y) => typeof y === "number" && (y > 0 || !view.switches.logY);

  function look(at) {
    const colour = data.colours[at % data.colours.length];
    const dash = data.dashes[at % data.dashes.length].map((length) => 2 * length);
    return {
      borderColor: colour,
      backgroundColor: colour,
      borderDash: dash,
      pointStyle: MARKERS[at % MARKERS.length],
    };
  }

  function interval(row) {
    const { value, error, low, high } = view.measure;
    if (low) return [low[row], high[row]];
    return error[row] === null ? [null, null] : [-Z95, Z95].map((z) => value[row] + z * error[row]);
  }

  // Ticks at 1, 2 and 5 times a power of ten, or only at the powers if the range is wide.
  function setLogTicks(scale) {
    const values = [];
    for (
      let power = Math.floor(Math.log10(scale.min || Number.MIN_VALUE));
      power <= Math.log10(scale.max);
      power++
    ) {
      for (const digit of scale.max < 300 * scale.min ? [1, 2, 5] : [1])
        values.push(Number(`${digit}e${power}`));
    }
    const inside = values.filter((value) => scale.min <= value && value <= scale.max);
    if (inside.length > 2) scale.ticks = inside.map((value) => ({ value }));
  }

  // The horizontal axis. Text values stand at 0, 1, 2, ..., and their lines side by side.
  function horizontal(rows) {
    const { title, labels, numbers } = axes.get(view.roles.x);
    const sorted = (axis) =>
      [...grouped(rows, (row) => position(axis, row)).keys()].sort((a, b) => a - b);
    const [present, lines] = [sorted(view.roles.x), sorted(view.roles.lines)];
    const places = new Map(present.map((at, i) => [at, numbers ? numbers[at] : i]));
    const values = [...places.values()].sort((a, b) => a - b);
    const isLog = Boolean(numbers) && view.switches.logX;
    const [forth, back] = isLog ? [Math.log, Math.exp] : [Number, Number];
    const [first, last] = [forth(values[0]), forth(values.at(-1))];
    const margin = (numbers && 0.04 * (last - first)) || 0.5;
    const scale = {
      type: isLog ? "logarithmic" : "linear",
      min: back(first - margin),
      max: back(last + margin),
      title: { display: true, text: title },
      grid: { display: false },
      ticks: { includeBounds: false, callback: (x) => (numbers ? short(x) : labels[present[x]]) },
    };
    if (!numbers || (isLog && values.length <= MOST_TICKED)) {
      scale.afterBuildTicks = (built) => (built.ticks = values.map((value) => ({ value })));
    } else if (isLog) scale.afterBuildTicks = setLogTicks;
    Object.assign(scale.ticks, {
      maxRotation: numbers ? 0 : 90,
      autoSkipPadding: numbers ? 14 : 0,
    });
    const shift = (line) =>
      numbers ? 0 : (0.6 * (lines.indexOf(line) - (lines.length - 1) / 2)) / lines.length;
    return {
      scale,
      lines,
      shift,
      joined: Boolean(numbers),
      of: (row) => places.get(position(view.roles.x, row)),
    };
  }

  function vertical(rows) {
    const { value, guide, title } = view.measure;
    let [least, most] = [Infinity, -Infinity];
    for (const row of rows) {
      for (const y of [value[row], guide?.[row], ...(view.switches.bands ? interval(row) : [])]) {
        if (isShowable(y)) [least, most] = [Math.min(least, y), Math.max(most, y)];
      }
    }
    return {
      type: view.switches.logY ? "logarithmic" : "linear",
      suggestedMin: least,
      suggestedMax: most,
      title: { display: true, text: title },
      grid: { color: "#eee" },
      afterBuildTicks: view.switches.logY ? setLogTicks : undefined,
      ticks: { maxTicksLimit: 8, callback: short },
    };
  }

  // A curve for each line, and for each value of any axis that is overlaid. Nothing is averaged.
  function curvesOf(rows) {
    const apart = [view.roles.lines, ...freeAxes()];
    return [...grouped(rows, (row) => apart.map((axis) => position(axis, row)).join()).values()];
  }

  function datasets(rows, x) {
    const { value, guide } = view.measure;
    const [curves, guides] = [[], new Map()];
    for (const own of curvesOf(rows)) {
      own.sort((a, b) => x.of(a) - x.of(b));
      const line = position(view.roles.lines, own[0]);
      const point = (row) => ({
        x: x.of(row) + x.shift(line),
        y: isShowable(value[row]) ? value[row] : NaN,
        row,
      });
      const pointRadius = own.length > MOST_MARKED && x.joined ? 0 : 3;
      curves.push({
        ...look(line),
        data: own.map(point),
        showLine: x.joined,
        pointRadius,
        borderWidth: 1.6,
      });
      let points = own
        .filter((row) => isShowable(guide?.[row]))
        .map((row) => ({ x: x.of(row), y: guide[row] }));
      if (points.length && points.every((each) => each.y === points[0].y)) {
        points = [x.scale.min, x.scale.max].map((end) => ({ x: end, y: points[0].y }));
      }
      guides.set(JSON.stringify(points), points);
    }
    const dashed = { borderColor: "#444", borderDash: [3, 3], borderWidth: 1, showLine: true };
    const unmarked = { pointRadius: 0, pointHoverRadius: 0, order: -1, isGuide: true };
    return [
      ...curves,
      ...[...guides.values()].map((points) => ({ ...dashed, ...unmarked, data: points })),
    ];
  }

  // A plug-in of Chart.js: a band along each curve, and a bar at each point that stands alone.
  const intervals = {
    id: "intervals",
    beforeDatasetsDraw({ ctx, scales, chartArea, data: { datasets: sets } }) {
      if (!view.switches.bands) return;
      const pixel = (y) => (isShowable(y) ? scales.y.getPixelForValue(y) : chartArea.bottom);
      ctx.save();
      for (const set of sets.filter((each) => !each.isGuide)) {
        const runs = [[]];
        for (const { x, y, row } of set.data) {
          const [low, high] = interval(row);
          const isKnown = !Number.isNaN(y) && low !== null;
          if (isKnown) runs.at(-1).push([scales.x.getPixelForValue(x), pixel(low), pixel(high)]);
          if (!isKnown || !set.showLine) runs.push([]);
        }
        ctx.fillStyle = ctx.strokeStyle = set.borderColor;
        for (const run of runs) {
          ctx.beginPath();
          for (const [x, low] of run) ctx.lineTo(x, low);
          for (const [x, , high] of run.reverse()) ctx.lineTo(x, high);
          ctx.globalAlpha =
            run.length > 1 ? Math.max(0.04, Math.min(0.16, 1.5 / sets.length)) : 0.6;
          ctx[run.length > 1 ? "fill" : "stroke"]();
        }
      }
      ctx.restore();
    },
  };

  // The mode of interaction that finds the nearest drawn point of a curve, and never of a guide.
  Chart.Interaction.modes.cell = (chart, event) => {
    let [found, least] = [[], 40];
    chart.data.datasets.forEach((set, datasetIndex) => {
      chart.getDatasetMeta(datasetIndex).data.forEach((point, index) => {
        const distance = Math.hypot(point.x - event.x, point.y - event.y);
        if (set.isGuide || point.skip || distance >= least) return;
        [found, least] = [[{ element: point, datasetIndex, index }], distance];
      });
    });
    return found;
  };

  function description(row) {
    const { title, value, error, replications, failures, floor, ceiling, tie, guide, guideName } =
      view.measure;
    // As far as the second digit of the standard error.
    const decimals = Math.min(Math.max(1 - Math.floor(Math.log10(error[row])), 0), 12);
    const rounded = (y) => (error[row] > 0 ? signed(y.toFixed(decimals)) : short(y));
    const [low, high] = interval(row);
    const lines = [
      `Monte Carlo error: ${error[row] === null ? "unknown" : rounded(error[row])}`,
      low !== null && `95% interval: ${rounded(low)} to ${rounded(high)}`,
      typeof guide?.[row] === "number" && `${guideName}: ${short(guide[row])}`,
      counted(replications[row], "replication") +
        (failures[row] ? `, of which ${failures[row]} failed` : ""),
      typeof floor?.[row] === "number" &&
        `The failures allow ${rounded(floor[row])} to ${rounded(ceiling[row])}`,
      tie?.[row] && "The cut-off is a tie, which can understate power",
    ];
    return [
      element("b", {}, `${title}: ${rounded(value[row])}`),
      ...lines.filter(Boolean).map((line) => element("div", {}, line)),
      element(
        "p",
        {},
        ownAxes()
          .map((axis) => setting(axis, position(axis, row)))
          .join(", "),
      ),
    ];
  }

  function showTooltip({ chart, tooltip }) {
    const box = part("tooltip");
    box.hidden = !tooltip.opacity;
    if (box.hidden) return;
    box.replaceChildren(...description(tooltip.dataPoints[0].raw.row));
    const { left, top } = chart.canvas.getBoundingClientRect();
    const [x, y] = [left + tooltip.caretX, top + tooltip.caretY];
    const fits = x + box.offsetWidth + 20 < document.documentElement.clientWidth;
    box.style.left = `${Math.max(fits ? x + 14 : x - 14 - box.offsetWidth, 4)}px`;
    box.style.top = `${Math.max(Math.min(y + 14, innerHeight - box.offsetHeight - 4), 4)}px`;
  }

  function legendEntry(text, style) {
    const key = element("canvas", { width: 60, height: 24 });
    const pen = key.getContext("2d");
    Object.assign(pen, { strokeStyle: style.borderColor, lineWidth: 1.6 }).scale(2, 2);
    const options = { radius: style.pointStyle ? 3 : 0, borderWidth: 1.6, ...style };
    new Chart.elements.PointElement({ x: 15, y: 6, options }).draw(pen);
    pen.setLineDash(style.borderDash);
    pen.stroke(new Path2D("M0 6H30"));
    return element("span", {}, key, text);
  }

  function drawLegend(rows, lines) {
    const axis = axes.get(view.roles.lines);
    const entries = axis && lines.length ? [element("b", {}, axis.title)] : [];
    if (axis) entries.push(...lines.map((at) => legendEntry(axis.labels[at], look(at))));
    if (rows.some((row) => isShowable(view.measure.guide?.[row]))) {
      entries.unshift(
        legendEntry(view.measure.guideName, { borderColor: "#444", borderDash: [3, 3] }),
      );
    }
    part("legend").replaceChildren(...entries);
  }

  // The rows of each panel, and sentences that account for the chosen cells that are not drawn.
  function selection() {
    const { value, failures, replications } = view.measure;
    const { numbers } = axes.get(view.roles.x);
    const remarks = [];
    const leaveOut = (count, why) =>
      count && remarks.push(`Not drawn: ${counted(count, "cell")} ${why}.`);
    const chosen = chosenRows();
    let rows = chosen.filter(
      (row) => !(view.switches.logX && numbers?.[position(view.roles.x, row)] <= 0),
    );
    const count = (test) => rows.filter(test).length;
    const failed = count((row) => value[row] === null && failures[row] === replications[row]);
    leaveOut(failed, "where every replication failed");
    leaveOut(count((row) => value[row] === null) - failed, "with an infinite value");
    const negative =
      chosen.length - rows.length + count((row) => value[row] !== null && !isShowable(value[row]));
    leaveOut(negative, "at 0 or less on a log axis");
    if (view.switches.logX && !numbers) remarks.push("An axis of text has no log scale.");

    const curves = [...grouped(rows, (row) => position(view.roles.panels, row))]
      .sort((a, b) => a[0] - b[0])
      .slice(0, MOST_PANELS)
      .flatMap(([, own]) => curvesOf(own))
      .slice(0, MOST_CURVES);
    const wanted = count((row) => isShowable(value[row]));
    rows = curves.flat();
    const drawn = count((row) => isShowable(value[row]));
    leaveOut(
      wanted - drawn,
      `beyond the limit of ${MOST_PANELS} panels and ${counted(MOST_CURVES, "line")}`,
    );
    const hint = "No cell has these values. Change a filter.";
    remarks.unshift(
      chosen.length
        ? `Showing ${drawn.toLocaleString("en")} of ${counted(value.length, "cell")}.`
        : hint,
    );
    return { rows: drawn ? rows : [], remarks };
  }

  function draw() {
    for (const chart of charts) chart.destroy();
    const { rows, remarks } = selection();
    const x = horizontal(rows);
    const panels = [...grouped(rows, (row) => position(view.roles.panels, row))];
    const canvases = panels.map(() =>
      element("canvas", { role: "img", ariaLabel: view.measure.title }),
    );
    const heading = (at) =>
      element("h3", {}, view.roles.panels === null ? "" : setting(view.roles.panels, at));
    part("plots").replaceChildren(
      ...panels.map(([at], i) => element("div", {}, heading(at), element("div", {}, canvases[i]))),
    );
    part("plots").dataset.count = panels.length;
    part("status").textContent = remarks.join(" ");
    part("tooltip").hidden = true;
    drawLegend(rows, x.lines);
    const shared = vertical(rows);
    charts = panels.map(
      ([, own], i) =>
        new Chart(canvases[i], {
          type: "scatter",
          data: { datasets: datasets(own, x) },
          plugins: [intervals],
          options: {
            animation: false,
            maintainAspectRatio: false,
            interaction: { mode: "cell", intersect: false },
            elements: { point: { hoverRadius: 6 } },
            scales: { x: x.scale, y: view.switches.shared ? shared : vertical(own) },
            plugins: {
              legend: { display: false },
              tooltip: { enabled: false, external: showTooltip },
            },
          },
        }),
    );
  }

  // ---- Start

  Chart.defaults.font.family = "system-ui, sans-serif";
  Chart.defaults.color = "#333";
  for (const [name, text] of Object.entries(SWITCHES)) {
    const change = (checked) => {
      view.switches[name] = checked;
      draw();
    };
    part("switches").append(checkbox(text, view.switches[name], change));
  }
  document.addEventListener("click", ({ target }) => {
    for (const list of part("filters").querySelectorAll("details"))
      list.open &&= list.contains(target);
  });
  document.addEventListener("scroll", () => (part("tooltip").hidden = true));
  assignRoles(true);
  refresh();
})();
