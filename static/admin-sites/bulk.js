// A setting can be edited only while it is ticked, so that nothing typed is silently left out.

for (const setting of document.querySelectorAll(".site-setting")) {
  const tick = setting.querySelector('input[name="change"]');
  const inputs = setting.querySelector("fieldset");
  // The server disables the unticked inputs of a form that it sends back.
  for (const input of inputs.elements) input.disabled = false;
  const follow = () => {
    inputs.disabled = !tick.checked;
  };
  tick.addEventListener("change", follow);
  window.addEventListener("pageshow", follow);
  follow();
}
