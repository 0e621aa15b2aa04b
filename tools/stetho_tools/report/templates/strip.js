// Ties a recording's picture to whichever player `current` gives. Returns what to call on "play".
function followSound(strip, current) {
  const picture = strip.querySelector("svg");
  const cursor = strip.querySelector(".cursor");
  const scale = Number(strip.dataset.scale);
  picture.addEventListener("click", (event) => {
    current().currentTime = (event.clientX - picture.getBoundingClientRect().left) / scale;
    current().play().catch(() => {}); // it is refused if another sound starts first
  });
  const follow = () => {
    const x = current().currentTime * scale;
    cursor.setAttribute("transform", `translate(${x})`);
    if (x < strip.scrollLeft || x > strip.scrollLeft + strip.clientWidth) strip.scrollLeft = x - 10;
    if (!current().paused && strip.isConnected) requestAnimationFrame(follow);
  };
  return follow;
}
