// Prints what the app answers to the events of Lambda on standard input.
import { json } from 'node:stream/consumers'
import { create } from './app.js'

void json(process.stdin).then(async (events) => {
  const { app, handler } = create({ xsd: process.argv.includes('--xsd') })
  await app.ready()
  const results = []
  for (const event of events) results.push(await handler(event, {}))
  console.log(JSON.stringify(results))
})
