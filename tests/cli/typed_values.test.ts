import process from "node:process";
import { test } from "node:test";
import fc from "fast-check";
import { parseEndOfTime, parseTime } from "../../lib/base/parse_time.ts";
import { durationInWords } from "../../lib/base/span.ts";
import { formatTime, parseAge, parseDuration, parseRate, parseSize } from "../../lib/base/units.ts";
import { reasonsToKeep, withinInWords } from "../../lib/maintenance/prune/retention.ts";
import { backup, forget, ls } from "../../mod.ts";
import { assert } from "../support/assert.ts";
import { MiB, sourceTest } from "../support/fixture.ts";
import { shown } from "./shown.ts";

const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];

function assertValues(parse, values) {
  for (const [text, value] of Object.entries(values)) assert.equal(parse(text, "it"), value, text);
}

function assertRefused(parse, messages) {
  for (const [text, message] of Object.entries(messages)) {
    assert.throws(() => parse(text, "it"), { code: "usage", message }, text);
  }
}

function inZone(zone, body) {
  const before = process.env.TZ ?? Intl.DateTimeFormat().resolvedOptions().timeZone;
  process.env.TZ = zone;
  try {
    body();
  } finally {
    process.env.TZ = before;
  }
}

test("sizes and rates", () => {
  const sizes = { "500": 500, "2Mb": 2 * MiB, "1.5 KiB": 1536, "2 megabytes": 2 * MiB, "1,000,000 bytes": 1e6 };
  assertValues(parseSize, sizes);
  assertValues(parseRate, { ...sizes, "2MB/s": 2 * MiB, "2 MiB/sec": 2 * MiB, "2MBps": 2 * MiB, "1k/s": 1024 });
  assertRefused(parseSize, { "1,5G": /"1.5G" or "15G"/, "1,500M": /"1.500M" or "1500M"/, "2MB/s": /takes a size/ });
  const bits = /write 2MB(\/s)? if you mean bytes or 244.1KiB(\/s)? if you mean bits/;
  assertRefused(parseRate, { "2Mb/s": bits, "2Mbit": bits, "2 Mbps": bits, "2MB/h": /takes a rate/, "": /takes a/ });
});

test("durations", () => {
  assertValues(parseDuration, {
    "0": 0,
    "6m": 6 * MINUTE,
    "30min": 30 * MINUTE,
    "1h 30m": 90 * MINUTE,
    "1 Hour and 30 minutes": 90 * MINUTE,
    "1 day": DAY,
    "2 weeks, 1 day": 15 * DAY,
    "1 month": 30 * DAY,
    "250ms": 250,
  });
  const minutesOrMonths = /write 6min for minutes or 6mo for months/;
  assertRefused(parseDuration, {
    "30": /write 30s, 30min, 30h or 30d/,
    "6M": minutesOrMonths,
    "1y6m": minutesOrMonths,
    "1,5h": /"1.5h" or "15h"/,
    ...Object.fromEntries(["", "1h30", "-1h", "1 fortnight", "2 days ago"].map((text) => [text, /takes a duration/])),
  });
  assertValues(parseAge, { off: false, "2 weeks": 14 * DAY });
  assertRefused(parseAge, { "6M": minutesOrMonths, soon: /or off/ });
  assert.deepEqual([6 * MINUTE, 26 * HOUR, 0].map(durationInWords), ["6 minutes", "1 day 2 hours", "0 seconds"]);
});

test("every duration and span of the first release keeps its value", () => {
  const lengths = { s: 1000, m: MINUTE, h: HOUR, d: DAY, w: 7 * DAY };
  const term = fc.tuple(fc.nat(400).map((n) => n / 4), fc.constantFrom("", " "), fc.constantFrom(..."smhdw"));
  fc.assert(
    fc.property(fc.array(term, { minLength: 1, maxLength: 4 }), fc.constantFrom("", " "), (terms, gap) => {
      const sum = terms.reduce((sum, [count, , unit]) => sum + count * lengths[unit], 0);
      assert.equal(parseDuration(terms.map((parts) => parts.join("")).join(gap), "it"), sum);
    }),
    { seed: 15 },
  );
  assertValues(withinInWords, { "6m": "6 months", "1h30m": "30 months 1 hour", "1d1y2w1d": "1 year 2 weeks 2 days" });
});

test("keep-within reads words, and counts by the calendar", () => {
  assertValues(withinInWords, { "1y 6m": "1 year 6 months", "30min": "30 minutes", "2 weeks": "2 weeks" });
  assertRefused(withinInWords, { "1h 30m": /30min for minutes or 30mo/, "30": /30h, 30d/, soon: /as in 1y6m/ });
  const kept = (within, times) =>
    reasonsToKeep(times.map((time) => ({ time, tags: [], totals: { problems: 0 } })), { within })
      .map(({ length }) => length > 0);
  const march = ["2021-03-31T12:00", "2021-03-01T12:00", "2021-02-28T13:00", "2021-02-28T11:00"];
  assert.deepEqual(kept("1m", march), [true, true, true, false]);
  assert.deepEqual(kept("999999y", march), [true, true, true, true]);
  assert.deepEqual(kept("90min", ["2021-03-31T12:00", "2021-03-31T10:31", "2021-03-31T10:29"]), [true, true, false]);
});

test("a time has its start for a flag, and its end for a snapshot", () =>
  inZone("Europe/Berlin", () => {
    // The clocks went forward on 29 March.
    const now = new Date("2026-03-31T00:30:10");
    for (
      const [texts, start, end] of [
        [["now"], "2026-03-31 00:30:10", "2026-03-31 00:30:10"],
        [["today"], "2026-03-31 00:00:00", "2026-03-31 23:59:59"],
        [["Yesterday"], "2026-03-30 00:00:00", "2026-03-30 23:59:59"],
        [["2 days ago", "2d ago"], "2026-03-29 00:30:10", "2026-03-29 23:59:59"],
        [["48 hours ago", "47h 60m ago"], "2026-03-28 23:30:10", "2026-03-28 23:30:10"],
        [["a month ago"], "2026-02-28 00:30:10", "2026-02-28 23:59:59"],
        [["yesterday 14:00", "yesterday at 2 PM", "1 day ago 2pm"], "2026-03-30 14:00:00", "2026-03-30 14:00:59"],
        [["0:15", "12:15 am"], "2026-03-31 00:15:00", "2026-03-31 00:15:59"],
        [["2026/12/01", "2026-12-1", "1 Dec 2026", "December 1st, 2026"], "2026-12-01 00:00:00", "2026-12-01 23:59:59"],
        [["25.12.2026", "12/25/2026"], "2026-12-25 00:00:00", "2026-12-25 23:59:59"],
        [
          [
            "2026-12-01 2:00",
            "2026-12-01T01:00Z",
            "2026-12-01 1:00 UTC",
            "2026-12-01T06:30+0530",
            "2026/12/01 3:00+02",
          ],
          "2026-12-01 02:00:00",
          "2026-12-01 02:00:59",
        ],
        [["2026-12-01 02:00:07", "2026-11-30T20:00:07.25 -05:00"], "2026-12-01 02:00:07", "2026-12-01 02:00:07"],
        [["2026-11-30 24:00"], "2026-12-01 00:00:00", "2026-12-01 00:00:59"],
      ]
    ) {
      for (const text of texts) {
        assert.deepEqual([parseTime(text, "it", now), parseEndOfTime(text, now)].map(formatTime), [start, end], text);
      }
    }
    for (const text of ["", "docs", "2026", "3 days", "2026-02-30", "2026-03-01 25:00", "1 Foo 2026", "9999999y ago"]) {
      assert.equal(parseEndOfTime(text, now), undefined, text);
      assert.throws(() => parseTime(text, "it", now), /it takes a time such as/);
    }
    assertRefused((text) => parseEndOfTime(text, now), {
      "01/12/2026": /write 2026-12-01 or 2026-01-12/,
      "01/12/2026 14:00": /write 2026-12-01 or 2026-01-12/,
      "01-12-26": /2026-12-01, 2026-01-12 or 2001-12-26/,
      "6m ago": /6min for minutes or 6mo for months/,
      "14:00": /"yesterday 14:00" or "today 14:00"/,
    });
  }));

test("the hour that the clocks repeat is counted", () => {
  inZone("America/Sao_Paulo", () => assert.equal(parseEndOfTime("2018-02-17") + 1, Date.parse("2018-02-18T03:00Z")));
  const secondTime = new Date("2026-10-25T01:30Z");
  inZone("Europe/Berlin", () => assert.equal(parseEndOfTime("10min ago", secondTime), secondTime - 10 * MINUTE));
});

sourceTest("the library takes typed values, and the output spells out 6m", { a: "1", big: "1".repeat(2000) }, async (
  { src, repo },
) => {
  await backup([src], { repo, time: "3 days ago", excludeLargerThan: "1 kB", wait: "1 minute" });
  await backup([src], { repo, time: "yesterday 0:00" });
  const paths = [];
  for await (const { path } of ls("2 days ago", { repo })) paths.push(path);
  assert.deepEqual(paths, ["src", "src/a"]);
  await assert.rejects(backup([src], { repo, wait: "6M" }), { code: "usage", message: /option wait .*ambiguous/ });

  const { snapshots } = await forget([], { repo, keep: { within: "6m" } });
  assert.deepEqual(snapshots.map(({ reasons }) => reasons), [["within 6m"], ["within 6m"]]);
  assert.match(await shown(["forget", "-r", repo, "--keep-within", "6m"]), /within 6m \(6 months\)\n/);
  assert.match(await shown(["status", "-r", repo, "--max-age", "6m"]), /over the limit of 6m0s \(6 minutes\)\n/);
});
