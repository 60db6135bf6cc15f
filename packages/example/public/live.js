/* global document, EventSource, fetch, location */
// Keeps the list true as films are added, changed and deleted. The page is whole without this.

const holder = document.querySelector('[data-after]')
let source
let updates = Promise.resolve()

async function update() {
  const response = await fetch(`/list/${holder.dataset.after}${location.search}`)
  if (!response.ok) return
  const focused = holder.contains(document.activeElement) && document.activeElement.href
  // The fragment comes from the page's own template, which has escaped every text.
  holder.innerHTML = await response.text()
  document.querySelector('h1').textContent = holder.firstElementChild.dataset.count
  Array.from(holder.querySelectorAll('a'))
    .find(({ href }) => href === focused)
    ?.focus({ preventScroll: true })
}

// Over HTTP/1.1 a browser has six connections to a host, so a tab that is out of sight gives its own back.
function follow() {
  source?.close()
  if (document.hidden) return
  source = new EventSource(`/list/changes?seen=${holder.firstElementChild.dataset.revision}`)
  // One at a time, so that an older list cannot replace a newer one. After a failure, the reconnection brings another event.
  source.onmessage = () => (updates = updates.then(update).catch(() => undefined))
}

document.addEventListener('visibilitychange', follow)
follow()
