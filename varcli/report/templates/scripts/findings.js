// A backtest's verdicts and tests, in an analyst's words. docs/tests.md defines each column that is read here.
const pText = (p) => (p < 0.0001 ? "p < 0.0001" : `p = ${styled(p, "p")}`);
const expectedText = (row) => String(Number(row.expected.toPrecision(row.expected < 100 ? 3 : 4)));
const recordText = (row) => `${counted(row.breaches, "breach", "breaches")} in ${counted(row.observations, "forecast")}` + (row.expected === null ? "" : `, against ${expectedText(row)} expected`);
const sentences = (...parts) => parts.filter(Boolean).join(" ");

const shaky = (row, column) => Boolean(row.false_alarms?.split(/\W+/).includes(column));

const REASONS = {
  "too many breaches": "there are too many breaches, so VaR is too low",
  "too few breaches": "there are too few breaches, so VaR is higher than it need be",
  clustered: "breaches cluster on consecutive periods",
  "too evenly spaced": "breaches are spaced more evenly than chance would have them",
  "sample too short": "the sample is too short to test",
  "overlapping periods": "the periods overlap, so the tests do not apply",
  "no common date": "the methods share no date",
};

function varVerdict(row) {
  const why = row.reason ? capital(row.reason.split(", ").map((reason) => REASONS[reason] ?? reason).join(", and ")) + "." : "";
  const power = row.verdict === "pass" && row.power !== null && row.power < 0.8
    && `This is weak evidence: a sample of this size would catch a doubled breach rate only ${Math.round(100 * row.power)}% of the time.`;
  return {
    word: row.verdict,
    heading: { pass: "VaR passes", reject: "VaR is rejected" }[row.verdict] ?? "No verdict on VaR",
    text: sentences(`${recordText(row)}.`, why || "Their number, and how often one follows another, are within what chance allows.", power),
    test: row.cc_exact_p !== null && `Exact conditional coverage, ${pText(row.cc_exact_p)}`,
  };
}

function esVerdict(row) {
  const ratio = row.es_ratio !== null && `Losses beyond VaR averaged ${fixed(row.es_ratio, 2)} times ES.`;
  const frequent = row.es_ratio !== null && row.es_ratio < 1.005 && "At some point in the record, breaches came too often or went too far for this ES.";
  const untested = row.reason === "overlapping periods" ? "The periods overlap, so the test does not apply."
    : "Too few periods could be tested for a pass to mean anything.";
  const [heading, text] = {
    pass: ["ES passes", sentences(ratio, "The evidence that ES is too low never grew strong enough to reject it.")],
    reject: ["ES looks too low", sentences(ratio, frequent || "Breaches were too large or too frequent for this ES.")],
    inconclusive: ["No verdict on ES", sentences(ratio, untested)],
  }[row.es_verdict] ?? ["No ES to test", "These forecasts have no ES."];
  return { word: row.es_verdict, heading, text, test: row.es_p !== null && `E-backtest, ${pText(row.es_p)}` };
}

// The first of `columns` that has a p-value decides. `answer` is told whether it rejects.
function tested(row, question, columns, answer) {
  const [column, name] = Object.entries(columns).find(([column]) => row[column] !== null) ?? [];
  if (!column) return null;
  const rejected = row[column] < RUN.level, doubtful = rejected && shaky(row, column);
  const caution = doubtful && "At this sample size the test often raises false alarms" + (column.startsWith("kupiec") ? "." : "; --tests full corrects that.");
  const word = doubtful ? "doubt" : rejected ? "reject" : row.reason === "sample too short" ? "inconclusive" : "pass";
  return { question, word, text: sentences(answer(rejected), caution), test: `${name}, ${pText(row[column])}` };
}

function statisticalFindings(row) {
  const target = styled(Number((1 - row.confidence).toFixed(12)), "level");
  const interval = row.hit_ratio_low !== null && `The true rate is likely between ${styled(row.hit_ratio_low, "percent")} and ${styled(row.hit_ratio_high, "percent")}.`;
  return [
    tested(row, "Is VaR breached as often as it should be?", { binomial_exact_p: "Exact binomial", kupiec_p: "Kupiec" }, (rejected) => sentences(
      `${styled(row.hit_ratio, "percent")} of forecasts were breached,`,
      rejected ? `too far ${row.breaches > row.expected ? "above" : "below"} ${target} for chance.` : `a gap from ${target} that chance can explain.`, interval)),
    tested(row, "Is a breach independent of the period before?", { independence_p: "Christoffersen" }, (rejected) => (
      !rejected ? "There is no clear sign that a breach changes the chance of another in the next period."
        : row.reason?.includes("clustered") ? "A breach is more likely straight after another, so VaR is slow to react."
          : "The chance of a breach depends on whether the period before had one.")),
    tested(row, "Are breaches unpredictable?", { dq_sim_p: "Dynamic quantile, simulated", dq_p: "Dynamic quantile" }, (rejected) => (
      rejected ? "The last four periods and the level of VaR predict breaches better than the stated rate does."
        : "Neither the last four periods nor the level of VaR clearly helps to predict a breach.")),
    tested(row, "Are breaches spread at random over time?", { duration_sim_p: "Duration, simulated", duration_p: "Duration" }, (rejected) => (
      !rejected ? "The waits between breaches look as random as they should."
        : row.duration_shape < 1 ? "Breaches bunch together, with long calms between." : "Breaches come more regularly than chance would have them.")),
    tested(row, "When VaR is breached, does ES cover the loss?", { es_residual_boot_p: "McNeil-Frey, bootstrap", es_residual_p: "McNeil-Frey" }, (rejected) => (
      rejected ? "Those losses exceed their ES on average, by more than chance explains." : "Those losses are not clearly larger than their ES on average.")),
    tested(row, "Is ES large enough over the whole record?", { es_minbias_relative_p: "Acerbi-Szekely, minimally biased" }, (rejected) => (
      rejected ? "The shortfall that came about is clearly above the one forecast." : "The shortfall that came about is not clearly above the one forecast.")),
    tested(row, "Has the tail the right shape?", { berkowitz_sim_p: "Berkowitz, simulated" }, (rejected) => (
      `The losses beyond VaR ${rejected ? "do not fit" : "fit"} the forecast distribution.`)),
    tested(row, "Is VaR right at the levels around this one?", { spectral_p: "Spectral" }, (rejected) => (
      rejected ? `Outcomes with a forecast probability near ${target} or less come too ${row.spectral_z > 0 ? "often" : "seldom"}.` : "Outcomes that far into the tail come about as often as forecast.")),
    tested(row, "Do breaches spread over the tail as forecast?", { multinomial_p: "Multinomial" }, (rejected) => (
      `The counts in four equally likely bands beyond VaR ${rejected ? "do not fit" : "fit"} the forecast probabilities.`)),
    tested(row, "Is the whole distribution right?", { berkowitz_whole_p: "Berkowitz, whole" }, (rejected) => (
      rejected ? "The outcomes' probabilities are off centre, too widely or narrowly spread, or depend on the period before." : "The outcomes' probabilities are centred, spread and independent as they should be.")),
    tested(row, "Does VaR hold on periods that do not overlap?", { overlap_p: "Exact conditional coverage on each subsample" }, (rejected) => (
      rejected ? "At least one such subsample rejects it, after allowing for their number." : "No such subsample rejects it, after allowing for their number.")),
  ];
}

function baselFinding(row) {
  if (!row.zone) return null;
  const both = row.exceptions_hypothetical !== null && ` (${row.exceptions_actual} on actual P&L, ${row.exceptions_hypothetical} on hypothetical)`;
  const span = counted(row.observations, row.desk_rule ? "day" : "period"), room = row.desk_limit - row.exceptions;
  const text = sentences(
    `${counted(row.exceptions, "exception")} in the last ${span}${both || ""}: the ${row.zone} zone` + (row.frtb_multiplier === null ? "." : `, with an FRTB multiplier of ${fixed(row.frtb_multiplier, 2)}.`),
    row.missing_days && `The count includes ${counted(row.missing_days, "day")} without P&L or VaR.`,
    row.desk_limit !== null && `That is ${room < 0 ? `${-room} over` : room ? `${room} under` : "at"} a desk's limit of ${row.desk_limit}.`,
    row.worst_exceptions > row.exceptions && `The worst such stretch had ${row.worst_exceptions}, and ended ${row.worst_end}.`,
    row.confidence === 0.99 ? "Zones and multipliers are meant for a whole bank." : "The zones are meant for 99%, so here they are only a guide.");
  return { question: "Where does it stand under Basel?", heading: row.desk_rule === "fail" ? "Over the desk limit" : `Basel's ${row.zone} zone`, word: row.desk_rule === "fail" ? "fail" : row.zone, text, test: "Traffic light" };
}

function attributionFinding(row) {
  if (row.ks === null) return null;
  const figures = `Over ${counted(row.observations, "day")}, ${row.spearman === null ? "" : `the rank correlation is ${fixed(row.spearman, 3)} and `}the distance between the distributions is ${fixed(row.ks, 3)}`;
  const text = sentences(row.distance ? `${row.distance}.` : figures + (row.zone ? `: the ${row.zone} zone.` : "."), row.note && `Note: ${row.note}.`);
  return { question: "Does the risk model's P&L track the desk's?", heading: `P&L attribution is ${row.zone}`, word: row.zone ?? "inconclusive", text, test: "Spearman and Kolmogorov-Smirnov" };
}

function rankFinding(key) {
  const row = rankingOf(key), contest = contestOf(key);
  const ranked = contest.rivals.map((rival) => [rival, rankingOf([key[0], ...rival])]).filter(([, other]) => other.rank !== null);
  if (row.rank === null || ranked.length < 2) return null;
  const [best, leader] = ranked.find(([, other]) => other.rank === 1) ?? ranked[0], name = rivalName(best, contest);
  const gap = leader.quantile_loss > 0 ? `${fixed(100 * (row.quantile_loss / leader.quantile_loss - 1), 1)}% above` : "above";
  const tied = ranked.filter(([, other]) => other.in_mcs).length - 1;
  const [place, meaning] = row.rank === 1
    ? [`It has the lowest quantile loss of the ${ranked.length} methods.`, tied ? `The sample cannot tell it apart from ${tied} of the others.` : "Every other is clearly worse."]
    : [`It ranks ${row.rank} of ${ranked.length}, with a quantile loss ${gap} that of ${name}.`,
      row.in_mcs ? "The sample cannot tell the two apart, which does not show that either is good." : "That gap is too large for chance."];
  const test = row.mcs_p !== null && `Model Confidence Set, ${pText(row.mcs_p)}`;
  return { question: "How does it compare with its rivals?", word: null, text: sentences(place, test ? meaning : "The sample is too short to tell the losses apart."), test };
}

function stabilityFinding(row) {
  if (row.mean_change === null) return null;
  const rises = [1, 5, 30].filter((span) => row[`largest_rise_${span}`] !== null).map((span) => `${percent(row[`largest_rise_${span}`])} in ${counted(span, "period")}`);
  const text = sentences(`It moves by ${percent(row.mean_change, 1)} a period on average.`, rises.length && `Its largest rises were ${rises.join(", ")}.`,
    row.peak_to_trough !== null && `Its peak was ${fixed(row.peak_to_trough, 1)} times its trough.`, row.note && `Note: ${row.note}.`);
  return { question: "How steady is VaR?", word: null, text };
}

const regulatory = (key) => present([baselFinding(baselOf(key)), !isChallenger(key.slice(1)) && attributionFinding(attributionOf([key[0]]))]);
const leads = (finding) => DESKS && ["bad", "warn"].includes(GRADES.get(finding.word));

// A desk's regulatory failures come before the verdicts on VaR and ES.
const verdicts = (key) => [...regulatory(key).filter(leads), varVerdict(summaryOf(key)), esVerdict(summaryOf(key))];

function findings(key) {
  const row = summaryOf(key), own = new Proxy({}, { get: (_, name) => row[name === "confidence" ? name : `own_${name}`] });
  // On shared dates only some tests are run. The others are those of the method's own dates.
  const suffix = own.observations > row.observations ? ", on its own dates" : "";
  const others = statisticalFindings(own).map((finding) => finding && { ...finding, test: finding.test + suffix });
  const fallback = row.fallbacks && {
    question: "Did the method make every forecast?", word: "doubt",
    text: `A fallback stood in for ${fixed(row.fallbacks, 0)} of the ${counted(row.observations, "forecast")}.`,
  };
  return present([statisticalFindings(row).map((finding, index) => finding ?? others[index]),
    regulatory(key).filter((finding) => !leads(finding)), rankFinding(key), stabilityFinding(stabilityOf(key)), fallback || null]);
}
