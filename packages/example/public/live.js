/* global document, EventSource */
// Shows films as they are added. The page is whole without this.

const section = document.querySelector('.added')
const heading = document.querySelector('h1')
let total = Number(heading.dataset.total)
let lastId = section.dataset.after
let source

function show({ id, title, year, director = '' }) {
  const card = section.querySelector('template').content.cloneNode(true)
  card.querySelector('a').href = `/movies/${id}`
  card.querySelector('.poster').className = `poster design-${id % 5} colours-${id % 7}`
  // Anyone may have typed these, so they go in as text and never as markup.
  card.querySelector('.poster').textContent = year
  card.querySelector('h2').textContent = title
  card.querySelector('p').textContent = director
  section.querySelector('ul').prepend(card)
  section.hidden = false
  heading.textContent = ++total === 1 ? heading.dataset.one : heading.dataset.many.replace('#', total)
  lastId = id
}

// Over HTTP/1.1 a browser has six connections to a host, so a tab that is out of sight gives its own back.
function follow() {
  source?.close()
  if (document.hidden) return
  source = new EventSource(`/movies/added?after=${lastId}`)
  source.addEventListener('added', ({ data }) => show(JSON.parse(data)))
}

document.addEventListener('visibilitychange', follow)
follow()
