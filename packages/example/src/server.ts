import { DEMO_TOKEN } from './admin.js'
import { buildApp } from './app.js'

const { PORT, ADMIN_TOKEN, SESSION_KEY } = process.env

const app = await buildApp({ adminToken: ADMIN_TOKEN, sessionKey: SESSION_KEY, logger: { level: 'warn' } })
const origin = await app.listen({ host: '127.0.0.1', port: Number(PORT || 3000) })

console.log(`
The film catalogue is at ${origin}/movies. Open it in a browser, explore its API at ${origin}/_explorer, or try:

  curl ${origin}/movies/1
  curl ${origin}/movies/1 -H 'Accept: application/xml'
  curl ${origin}/movies -H 'Content-Type: application/xml' -d '<movie><title>Rashomon</title><year>1950</year></movie>'
  curl '${origin}/movies/17?format=xml'
  curl '${origin}/movies.csv?fields=title,year,imdb'
  curl ${origin}/movies/1.yaml -H "Authorization: Bearer ${ADMIN_TOKEN ? '$ADMIN_TOKEN' : DEMO_TOKEN}"
`)

for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => void app.close())
