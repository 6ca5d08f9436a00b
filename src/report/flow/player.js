// Shows one picture of the flow at a time. Beside a beating heart, both keep one clock.
addEventListener('DOMContentLoaded', () => {
  const player = document.getElementById('blood'), [time, play] = ['time', 'play'].map(id => document.getElementById(id));
  const [pictures, button, slider] = [player.querySelectorAll('img'), player.querySelector('button'), player.querySelector('input')];
  const show = () => pictures.forEach((picture, index) => { picture.hidden = index !== slider.valueAsNumber; });
  if (time) {
    const times = JSON.parse(player.dataset.times);
    addEventListener('clock', () => {
      const gaps = times.map(own => Math.abs(own - time.value));
      slider.value = gaps.indexOf(Math.min(...gaps));
      button.textContent = play.textContent;
      show();
    });
    slider.oninput = () => {
      time.value = times[slider.valueAsNumber];
      time.dispatchEvent(new Event('input'));
    };
    button.onclick = () => {
      play.click();
      button.textContent = play.textContent;
    };
    return;
  }
  const advance = () => { slider.value = (slider.valueAsNumber + 1) % pictures.length; show(); };
  let timer = null;
  slider.oninput = show;
  button.onclick = () => {
    timer = timer === null ? setInterval(advance, 4000 / pictures.length) : (clearInterval(timer), null);
    button.textContent = timer === null ? 'Play' : 'Pause';
  };
});
