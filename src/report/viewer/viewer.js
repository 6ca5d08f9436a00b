// The controls, and the marks that follow the time on the plots.

const SPEED = 0.25;
const element = id => document.getElementById(id);

// Returns a function that moves a dot on each loop and a cursor on each time course.
function followers(loops) {
  const add = (axes, tag, attributes) => {
    const mark = axes.appendChild(document.createElementNS(axes.namespaceURI, tag));
    const set = values => Object.entries(values).forEach(([name, value]) => mark.setAttribute(name, value));
    const [pixels, values] = JSON.parse(axes.dataset.axes);
    set(attributes(pixels));
    return [set, (k, value) => mix(pixels[0][k], pixels[1][k], (value - values[0][k]) / (values[1][k] - values[0][k]))];
  };
  const dots = [...document.querySelectorAll('#loops [data-axes]')].map((axes, index) => {
    const { colour, volume, pressure } = loops[index], times = volume.map(([time]) => time);
    const [set, place] = add(axes, 'circle', () => ({ class: 'marker', r: 8, fill: colour, stroke: 'white', 'stroke-width': 2 }));
    return time => {
      const [before, after, share] = bracket(times, time), at = course => mix(course[before][1], course[after][1], share);
      set({ cx: place(0, at(volume)), cy: place(1, at(pressure)) });
    };
  });
  const cursors = [...document.querySelectorAll('#courses [data-axes], #ecg [data-axes]')].map(axes => {
    const [set, place] = add(axes, 'line', pixels => ({ class: 'cursor', y1: pixels[0][1], y2: pixels[1][1], stroke: '#1f2933' }));
    return time => set({ x1: place(0, time), x2: place(0, time) });
  });
  return time => [...dots, ...cursors].forEach(move => move(time));
}

// One pointer turns the view, and two zoom it.
function steer(canvas, view, redraw) {
  const pointers = new Map(), zoom = factor => view.zoom = clamp(view.zoom * factor, 0.4, 10);
  canvas.onpointerdown = event => {
    pointers.set(event.pointerId, event);
    if (event.isTrusted) canvas.setPointerCapture(event.pointerId);
  };
  canvas.onpointerup = canvas.onpointercancel = event => pointers.delete(event.pointerId);
  canvas.onpointermove = event => {
    const last = pointers.get(event.pointerId), other = [...pointers.values()].find(pointer => pointer !== last);
    if (!last) return;
    pointers.set(event.pointerId, event);
    if (other) {
      const gap = pointer => Math.hypot(pointer.clientX - other.clientX, pointer.clientY - other.clientY) || 1;
      zoom(gap(event) / gap(last));
    } else {
      view.yaw += 0.01 * (event.clientX - last.clientX);
      view.pitch = clamp(view.pitch + 0.01 * (event.clientY - last.clientY), -Math.PI / 2, Math.PI / 2);
    }
    redraw();
  };
  canvas.addEventListener('wheel', event => {
    // A plain wheel scrolls the page. A pinch on a touchpad comes with this key.
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    zoom(Math.exp(-0.002 * event.deltaY));
    redraw();
  }, { passive: false });
}

// Returns a function that puts a label at each end of the heart's axes that does not point at the eye.
function orientation(model) {
  const ends = model.isVentricle ? [[model.top, 1, 1], ['apex', 1, -1], ['septal', 0, -1], ['lateral', 0, 1]] : [];
  const labels = ends.map(([textContent]) => element('view').appendChild(Object.assign(document.createElement('small'), { textContent })));
  return view => {
    const { clientWidth: width, clientHeight: height } = element('heart'), [rows, fit] = projection(model, view, width, height);
    ends.forEach(([, axis, sign], index) => {
      const [x, y] = [0, 1].map(row => sign * rows[row][axis] * (fit * model.size[axis] / 2 + (row ? 10 : 28)));
      labels[index].hidden = Math.abs(rows[2][axis]) > 0.8 || Math.abs(x) > width / 2 || Math.abs(y) > height / 2;
      Object.assign(labels[index].style, { left: `${50 + 100 * x / width}%`, top: `${50 - 100 * y / height}%` });
    });
  };
}

// Returns functions that draw the heart as the controls stand, and that tell the value under a pointer.
async function heart(header) {
  const [canvas, time, field, fibers, plane, cut] = ['heart', 'time', 'field', 'fibers', 'plane', 'cut'].map(element);
  const model = await unpack(header, element('viewer').dataset.numbers), { paint, probe } = painter(canvas, model);
  const view = {}, label = orientation(model), chosen = () => model.fields[field.selectedIndex];
  let shape, now;
  const draw = () => {
    paint(now = pose(model, shape, +time.value, field.selectedIndex, fibers.checked), view, chosen().ramp);
    label(view);
    element('caption').textContent = `${chosen().name} at ${Math.round(time.value)} ms.`;
  };
  const valueAt = level => {
    const { range: [low, high], unit } = chosen();
    return ['≤ ', '≥ ', ''][level === 0 || level === 1 ? level : 2] + withUnit(mix(low, high, level), (high - low) * 3, unit);
  };
  const describe = ({ offsetX, offsetY }) => {
    const level = probe(now, view, chosen().ramp, offsetX, offsetY);
    return level === undefined ? '' : `${chosen().name}: ${level === null ? 'none' : valueAt(level)}`;
  };
  cut.oninput = () => {
    // Positions are whole numbers, so this level meets no vertex.
    shape = cutOpen(model, +plane.value, Math.round((1 - cut.value) * model.size[plane.value]) + 0.5);
    draw();
  };
  plane.onchange = canvas.ondblclick = () => {
    const [yaw, pitch] = [[-1.3, 0.25], [0, 1.2], [0.25, 0.25]][plane.value];
    Object.assign(view, { yaw, pitch, zoom: 1 });
    cut.value = plane.value === '2' ? 1 - model.axisDepth / model.size[2] : 0.4;
    cut.oninput();
  };
  field.onchange = () => {
    ['low', 'high'].forEach((id, end) => element(id).textContent = valueAt(end));
    element('bar').style.background = `linear-gradient(to right, ${chosen().ramp})`;
    draw();
  };
  field.append(...model.fields.map(({ name }) => new Option(name)));
  fibers.onchange = window.onresize = draw;
  steer(canvas, view, draw);
  plane.onchange();
  field.onchange();
  return [draw, describe];
}

async function start() {
  const header = JSON.parse(element('viewer').dataset.header), [time, play, message] = ['time', 'play', 'message'].map(element);
  const first = header.times[0], last = header.times.at(-1), follow = followers(header.loops);
  let draw = () => {}, describe = () => '', request = 0;
  const show = () => {
    element('clock').textContent = `${Math.round(time.value)} ms`;
    follow(+time.value);
    draw();
    dispatchEvent(new Event('clock'));
  };
  const pause = () => {
    cancelAnimationFrame(request);
    request = 0;
    play.textContent = 'Play';
  };
  const advance = before => request = requestAnimationFrame(now => {
    time.value = first + (time.value - first + SPEED * (now - (before ?? now))) % (last - first || 1);
    show();
    advance(now);
  });
  play.onclick = () => {
    if (request) return pause();
    play.textContent = 'Pause';
    advance();
  };
  time.oninput = () => {
    pause();
    show();
  };
  const goTo = value => {
    time.value = value;
    time.oninput();
  };
  Object.assign(element('systole'), { hidden: header.endSystole === null, onclick: () => goTo(header.endSystole) });
  followPointer(header.loops, event => describe(event), goTo);
  Object.assign(time, { min: first, max: last, value: Math.min(first + 30, last) });
  try {
    [draw, describe] = await heart(header);
    message.hidden = true;
  } catch (error) {
    element('view').hidden = true;
    message.textContent = `The 3D view cannot be shown: ${error.message}. The rest of the report is complete.`;
  }
  show();
}

const started = start();
