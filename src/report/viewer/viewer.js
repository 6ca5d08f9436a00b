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
    event.preventDefault();
    zoom(Math.exp(-0.002 * event.deltaY));
    redraw();
  }, { passive: false });
}

// Returns a function that draws the heart as the controls stand.
async function heart(header) {
  const [canvas, time, field, fibers, plane, cut] = ['heart', 'time', 'field', 'fibers', 'plane', 'cut'].map(element);
  const model = await unpack(header, element('viewer').dataset.numbers), paint = painter(canvas, model), view = {};
  let shape;
  const draw = () => paint(pose(model, shape, +time.value, field.selectedIndex, fibers.checked), view);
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
    const { range, unit } = model.fields[field.selectedIndex];
    const decimals = clamp(1 - Math.floor(Math.log10(range[1] - range[0])), 0, 3);
    ['low', 'high'].forEach((id, end) => element(id).textContent = `${end ? '≥' : '≤'} ${+range[end].toFixed(decimals)} ${unit}`);
    draw();
  };
  field.append(...model.fields.map(({ name }) => new Option(name)));
  element('bar').style.background = `linear-gradient(to right, ${model.ramp})`;
  fibers.onchange = window.onresize = draw;
  steer(canvas, view, draw);
  plane.onchange();
  field.onchange();
  return draw;
}

async function start() {
  const header = JSON.parse(element('viewer').dataset.header), [time, play, message] = ['time', 'play', 'message'].map(element);
  const first = header.times[0], last = header.times.at(-1), follow = followers(header.loops);
  let draw = () => {}, request = 0;
  const show = () => {
    element('clock').textContent = `${Math.round(time.value)} ms`;
    follow(+time.value);
    draw();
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
  Object.assign(time, { min: first, max: last, value: Math.min(first + 30, last) });
  try {
    draw = await heart(header);
    message.hidden = true;
  } catch (error) {
    element('heart').hidden = true;
    message.textContent = `The 3D view cannot be shown: ${error.message}. The rest of the report is complete.`;
  }
  show();
}

const started = start();
