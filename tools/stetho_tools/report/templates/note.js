for (const section of document.querySelectorAll("section:has(.strip)")) {
  const strip = section.querySelector(".strip");
  let player = section.querySelector("audio");
  const follow = followSound(strip, () => player);
  strip.scrollLeft = Number(strip.dataset.focus);
  for (const audio of section.querySelectorAll("audio")) {
    audio.addEventListener("play", () => {
      for (const other of document.querySelectorAll("audio")) if (other !== audio) other.pause();
      player = audio;
      follow();
    });
  }
}
