// Shows one picture of the flow at a time.
{
  const player = document.getElementById('blood');
  const [pictures, button, slider] = [player.querySelectorAll('img'), player.querySelector('button'), player.querySelector('input')];
  const show = () => pictures.forEach((picture, index) => { picture.hidden = index !== slider.valueAsNumber; });
  const advance = () => { slider.value = (slider.valueAsNumber + 1) % pictures.length; show(); };
  let timer = null;
  slider.addEventListener('input', show);
  button.addEventListener('click', () => {
    timer = timer === null ? setInterval(advance, 4000 / pictures.length) : (clearInterval(timer), null);
    button.textContent = timer === null ? 'Play' : 'Pause';
  });
}
