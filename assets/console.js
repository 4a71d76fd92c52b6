// Every page works without this. It adds a button to the texts that are meant to be copied.
for (const box of navigator.clipboard ? document.querySelectorAll('.copyable') : []) {
  const button = document.createElement('button');
  button.className = 'quiet';
  button.textContent = 'Copy';
  button.addEventListener('click', async () => {
    await navigator.clipboard.writeText(box.querySelector('pre').textContent);
    button.textContent = 'Copied';
    setTimeout(() => (button.textContent = 'Copy'), 2000);
  });
  box.append(button);
}
