// The number under the pointer, on curves, segments and the wall.

const rounded = (value, span) => +value.toFixed(clamp(2 - Math.floor(Math.log10(span || 1)), 0, 6));
const withUnit = (value, span, unit) => `${rounded(value, span)} ${unit}`.trim();

// The point of a curve that is nearest to the pointer, in the plot that the pointer is over.
function curvePoint(event) {
  const svg = event.target.closest?.('svg');
  if (!svg) return null;
  const at = new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
  for (const axes of svg.querySelectorAll('[data-axes]')) {
    const [[[left, bottom], [right, top]], values] = JSON.parse(axes.dataset.axes);
    const isInside = ({ x, y }) => left - 1 <= x && x <= right + 1 && top - 1 <= y && y <= bottom + 1;
    if (!isInside(at)) continue;
    // The lines of the grid are thinner than any curve.
    const curves = [...svg.querySelectorAll('polyline')].filter(line => line.getAttribute('stroke-width') > 1);
    const distance = ({ x, y }) => Math.hypot(x - at.x, y - at.y);
    const nearest = curves.flatMap(curve => [...curve.points]).filter(isInside)
      .reduce((best, point) => best && distance(best) <= distance(point) ? best : point, null);
    if (!nearest) return null;
    const shares = [(nearest.x - left) / (right - left), (nearest.y - bottom) / (top - bottom)];
    const value = shares.map((share, k) => mix(values[0][k], values[1][k], share));
    const text = axes.dataset.units.split(',').map((unit, k) => withUnit(value[k], values[1][k] - values[0][k], unit));
    return { axes, value, spans: [0, 1].map(k => values[1][k] - values[0][k]), text: text.join(', ') };
  }
  return null;
}

// The time of a clicked point, if its plot follows the clock.
function timeOf({ axes, value, spans }, loops) {
  if (axes.closest('#courses, #ecg')) return value[0];
  const loop = loops[[...document.querySelectorAll('#loops [data-axes]')].indexOf(axes)];
  if (!loop) return undefined;
  const distances = loop.volume.map(([, volume], index) =>
    Math.hypot((volume - value[0]) / spans[0], (loop.pressure[index][1] - value[1]) / spans[1]));
  return loop.volume[distances.indexOf(Math.min(...distances))][0];
}

// `onWall` gives the text for a pointer over the heart.
function followPointer(loops, onWall, goTo) {
  const tip = Object.assign(document.body.appendChild(document.createElement('div')), { id: 'tip', hidden: true });
  const show = event => {
    const text = event.target.id === 'heart' ? onWall(event) : event.target.dataset?.hint ?? curvePoint(event)?.text;
    Object.assign(tip, { hidden: !text, textContent: text ?? '' });
    tip.style.left = `${Math.min(event.clientX + 12, document.documentElement.clientWidth - tip.offsetWidth)}px`;
    tip.style.top = `${event.clientY - 32}px`;
  };
  addEventListener('pointermove', show);
  addEventListener('scroll', () => tip.hidden = true);
  addEventListener('click', event => {
    show(event);
    const point = curvePoint(event), time = point ? timeOf(point, loops) : undefined;
    if (time !== undefined) goTo(time);
  });
}
