import { onTestFinished } from 'vitest'
import { buildApp } from '../src/app.js'

export const ADMIN = { authorization: 'Bearer demo' }
export const BROWSER = 'text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8'

/** The example with a fresh catalogue. It closes when the test ends. */
export async function example(options = {}) {
  const app = await buildApp(options)
  onTestFinished(() => {
    // A browser opens connections in advance, which `close` would wait for.
    app.server.closeAllConnections()
    return app.close()
  })
  return app
}
