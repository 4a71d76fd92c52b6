/** The ratios as a bar chart in SVG. */
const LABELS = 250;
const BARS = 420;
const ROW = 28;
const TOP = 34;
/** A longer bar is cut off, so that the short ones can be read. */
const LARGEST_RATIO = 7;

export function chartOf(rows) {
  const x = (ratio) => Math.round(LABELS + Math.min(1, ratio / LARGEST_RATIO) * BARS);
  const bottom = TOP + rows.length * ROW;
  const bars = rows.map(({ name, ratio }, index) => {
    const y = TOP + index * ROW;
    return `<text x="${LABELS - 8}" y="${y + 15}" text-anchor="end">${name}</text>
<rect x="${LABELS}" y="${y + 2}" width="${x(ratio) - LABELS}" height="18" fill="#4a86c5"/>
<text x="${x(ratio) + 6}" y="${y + 15}">${ratio.toFixed(1)} ×</text>`;
  });
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${LABELS + BARS + 70}" height="${bottom + 26}" font-family="sans-serif" font-size="13">
<rect width="100%" height="100%" fill="white"/>
<text x="12" y="20" font-weight="bold">Throughput as a multiple of slapd's</text>
${bars.join('\n')}
<path d="M${x(1)} ${TOP - 4}V${bottom + 2}" stroke="black" stroke-dasharray="3"/>
<text x="${x(1)}" y="${bottom + 17}" text-anchor="middle">slapd</text>
</svg>
`;
}
