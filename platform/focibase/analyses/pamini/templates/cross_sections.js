// Three linked sections through the template, with Gaussians cut at half their maximum.
function crossSections({ shape, origin, step, cut }, anatomy, canvases, caption) {
  const ZOOM = 4;
  // The grid's axes that run across and up each section. Its x runs from right to left.
  const views = [[1, 2], [0, 2], [0, 1]];
  const fromEdge = (axis, index) => (axis === 0 ? shape[0] - 1 - index : index);
  const millimetres = (voxel) => voxel.map((index, axis) => origin[axis] + index * step[axis]);
  const clamp = (axis, index) => Math.max(0, Math.min(shape[axis] - 1, index));
  let voxels = null;
  let shown = [];
  let cursor = shape.map((size) => size >> 1);

  function regionAt(voxel) {
    const point = millimetres(voxel);
    let [found, least] = [null, cut];
    for (const region of shown) {
      const d = point.map((value, axis) => value - region.centre[axis]);
      const square = region.precision.reduce(
        (sum, row, a) => sum + d[a] * (row[0] * d[0] + row[1] * d[1] + row[2] * d[2]), 0);
      if (square <= least) [found, least] = [region, square];
    }
    return found;
  }

  function colourAt(voxel) {
    const at = 4 * ((voxel[0] * shape[1] + voxel[1]) * shape[2] + voxel[2]);
    const region = voxels[at + 1] > 127 && regionAt(voxel);
    if (region) return [1, 3, 5].map((i) => parseInt(region.colour.slice(i, i + 2), 16));
    return Array(3).fill(voxels[at] < 24 ? 255 : voxels[at]);
  }

  function drawSection(canvas, [across, up]) {
    const [width, height] = [shape[across], shape[up]];
    const pixels = new ImageData(width, height);
    const voxel = [...cursor];
    for (let row = 0; row < height; row++) {
      for (let column = 0; column < width; column++) {
        [voxel[across], voxel[up]] = [fromEdge(across, column), height - 1 - row];
        pixels.data.set([...colourAt(voxel), 255], 4 * (row * width + column));
      }
    }
    const small = Object.assign(document.createElement("canvas"), { width, height });
    small.getContext("2d").putImageData(pixels, 0, 0);
    Object.assign(canvas, { width: width * ZOOM, height: height * ZOOM });
    canvas.style.width = `${width * 2.1}px`;
    const pen = canvas.getContext("2d");
    pen.drawImage(small, 0, 0, canvas.width, canvas.height);
    pen.fillStyle = "#17548f";
    pen.fillRect((fromEdge(across, cursor[across]) + 0.5) * ZOOM - 1, 0, 2, canvas.height);
    pen.fillRect(0, (height - cursor[up] - 0.5) * ZOOM - 1, canvas.width, 2);
    pen.font = "24px sans-serif";
    if (across === 0) pen.fillText("L", 10, 30);
  }

  function draw() {
    if (!voxels) return;
    views.forEach((view, at) => drawSection(canvases[at], view));
    const region = regionAt(cursor);
    const place = millimetres(cursor).map((value, axis) => `${"xyz"[axis]} = ${value}`).join(", ");
    caption.textContent = place.replaceAll("-", "−") + (region ? `: ${region.title}` : "");
  }

  views.forEach(([across, up], at) => {
    const move = (event) => {
      if (!event.buttons) return;
      const { clientWidth, clientHeight } = canvases[at];
      const column = Math.floor((event.offsetX / clientWidth) * shape[across]);
      cursor[across] = fromEdge(across, clamp(across, column));
      cursor[up] = clamp(up, Math.floor((1 - event.offsetY / clientHeight) * shape[up]));
      draw();
    };
    for (const name of ["pointerdown", "pointermove"]) canvases[at].addEventListener(name, move);
  });

  window.addEventListener("load", () => {
    const { naturalWidth: width, naturalHeight: height } = anatomy;
    const pen = Object.assign(document.createElement("canvas"), { width, height }).getContext("2d");
    pen.drawImage(anatomy, 0, 0);
    voxels = pen.getImageData(0, 0, width, height).data;
    draw();
  });

  return function show(regions, centre) {
    shown = regions;
    if (centre) {
      cursor = centre.map((mm, axis) => clamp(axis, Math.round((mm - origin[axis]) / step[axis])));
    }
    draw();
  };
}
