// Draws a pose with WebGL.

// The rows of the view's rotation, and the pixels that a step of the model takes on a canvas of this size.
function projection(model, { yaw, pitch, zoom }, width, height) {
  const [sy, cy, sp, cp] = [Math.sin(yaw), Math.cos(yaw), Math.sin(pitch), Math.cos(pitch)];
  const rows = [[cy, 0, sy], [sp * sy, cp, -sp * cy], [-cp * sy, sp, cp * cy]];
  return [rows, 0.85 * zoom * Math.min(width, height) / Math.max(...model.size)];
}

const VERTEX_SHADER = `#version 300 es
  in vec3 position, normal; in vec2 shade;
  uniform mat3 turn; uniform vec3 scale; uniform bool isFiber;
  out vec3 facing; out vec2 level;
  void main() {
    facing = turn * normal;
    level = shade;
    gl_Position = vec4(scale * (turn * position) - vec3(0, 0, isFiber ? 0.008 : 0.0), 1);
  }`;

const fragmentShader = stops => `#version 300 es
  precision highp float;
  in vec3 facing; in vec2 level;
  uniform vec3 ramp[${stops}]; uniform bool isFiber, isProbe;
  out vec4 colour;
  void main() {
    float place = clamp(level.x / max(level.y, 1e-6), 0.0, 0.9999) * float(${stops - 1});
    vec3 paint = level.y < 0.5 ? vec3(0.8) : mix(ramp[int(place)], ramp[int(place) + 1], fract(place));
    float light = abs(dot(normalize(facing), vec3(-0.36, 0.48, 0.8)));
    colour = vec4(isFiber ? vec3(0.95, 0.35, 0.3) : paint * (0.5 + 0.5 * light) + 0.12 * pow(light, 12.0), 1);
    if (isProbe) colour = vec4(place / float(${stops - 1}), level.y < 0.5 ? 0 : 1, 0, 1);
  }`;

function painter(canvas, model) {
  const gl = canvas.getContext('webgl2', { preserveDrawingBuffer: true });
  if (!gl) throw new Error('this browser offers no WebGL 2');
  const program = gl.createProgram();
  for (const [kind, source] of [[gl.VERTEX_SHADER, VERTEX_SHADER], [gl.FRAGMENT_SHADER, fragmentShader(model.fields[0].ramp.length)]]) {
    const shader = gl.createShader(kind);
    gl.shaderSource(shader, source);
    gl.compileShader(shader);
    gl.attachShader(program, shader);
  }
  gl.linkProgram(program);
  if (!gl.getProgramParameter(program, gl.LINK_STATUS)) throw new Error(gl.getProgramInfoLog(program));
  gl.useProgram(program);
  gl.enable(gl.DEPTH_TEST);
  gl.bindBuffer(gl.ELEMENT_ARRAY_BUFFER, gl.createBuffer());
  const uniform = name => gl.getUniformLocation(program, name), buffers = {};
  const feed = (name, size, values) => {
    const location = gl.getAttribLocation(program, name);
    if (!values) return gl.disableVertexAttribArray(location);
    gl.bindBuffer(gl.ARRAY_BUFFER, buffers[name] ??= gl.createBuffer());
    gl.bufferData(gl.ARRAY_BUFFER, values, gl.DYNAMIC_DRAW);
    gl.enableVertexAttribArray(location);
    gl.vertexAttribPointer(location, size, gl.FLOAT, false, 0, 0);
  };
  const load = (isFiber, positions, normals, shades) => {
    gl.uniform1i(uniform('isFiber'), isFiber);
    feed('position', 3, positions);
    feed('normal', 3, normals);
    feed('shade', 2, shades);
  };

  const paint = ({ positions, normals, shades, triangles, lines }, view, ramp, isProbe = false) => {
    gl.uniform3fv(uniform('ramp'), ramp.flatMap(code => [1, 3, 5].map(at => parseInt(code.slice(at, at + 2), 16) / 255)));
    gl.uniform1i(uniform('isProbe'), isProbe);
    const [width, height] = [canvas.clientWidth, canvas.clientHeight].map(side => Math.round(side * devicePixelRatio));
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    gl.viewport(0, 0, width, height);
    gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT);
    const [rows, fit] = projection(model, view, width, height);
    gl.uniformMatrix3fv(uniform('turn'), true, rows.flat());
    gl.uniform3f(uniform('scale'), 2 * fit / width, 2 * fit / height, -1 / Math.max(...model.size));
    load(false, positions, normals, shades);
    gl.bufferData(gl.ELEMENT_ARRAY_BUFFER, triangles, gl.DYNAMIC_DRAW);
    gl.drawElements(gl.TRIANGLES, triangles.length, gl.UNSIGNED_INT, 0);
    load(true, lines);
    if (!isProbe) gl.drawArrays(gl.LINES, 0, lines.length / 3);
  };

  // The level from 0 to 1 at a point of the canvas: null where the wall has none, and undefined off the wall.
  const probe = (pose, view, ramp, x, y) => {
    const pixel = new Uint8Array(4);
    paint(pose, view, ramp, true);
    gl.readPixels(x * devicePixelRatio, canvas.height - y * devicePixelRatio, 1, 1, gl.RGBA, gl.UNSIGNED_BYTE, pixel);
    paint(pose, view, ramp);
    if (pixel[3] < 255) return undefined;
    return pixel[1] < 255 ? null : pixel[0] / 255;
  };
  return { paint, probe };
}
