import { randomBytes } from 'node:crypto'
import { chmodSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'

import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest'
import { freePort } from '../../../test/support/ports.js'
import { BROWSER } from '../test/app.js'
import { start, startExample } from '../test/processes.js'

const manual = readFileSync(join(import.meta.dirname, '../../../docs/deployment.md'), 'utf8')
const documented = /^```nginx\n([^]*?)^```/m.exec(manual)[1]

const ADMIN_TOKEN = randomBytes(16).toString('hex')
const english = /<html lang="en">/
const german = /<html lang="de">/

// Each client's headers, and what marks a response as meant for it.
const clients = {
  json: [{ accept: 'application/json' }, /^\{"(?![^]*licenceFee)/],
  english: [{ accept: BROWSER, 'accept-language': 'en' }, english],
  xml: [{ accept: 'application/xml' }, /^<\?xml/],
  german: [{ accept: BROWSER, 'accept-language': 'de' }, german],
  admin: [{ accept: 'application/json', authorization: `Bearer ${ADMIN_TOKEN}` }, /"licenceFee":382.5/],
  yaml: [{ accept: 'application/yaml' }, /title: Metropolis/],
  germanByCookie: [{ accept: BROWSER, 'accept-language': 'en', cookie: 'lang=de' }, german],
}

let replicas
beforeAll(async () => {
  const env = { NODE_ENV: 'production', ADMIN_TOKEN, SESSION_KEY: randomBytes(32).toString('base64') }
  replicas = await Promise.all([startExample(env), startExample(env)])
})
afterAll(() => Promise.all(replicas.map((replica) => replica.stop())))

/** nginx in a folder of its own, with the ports in the configuration changed to free ones. */
async function startNginx(configuration = documented) {
  const folder = mkdtempSync(join(tmpdir(), 'conneg-nginx-'))
  // Under root, the workers run as another user.
  chmodSync(folder, 0o755)
  const [first, second] = replicas.map(({ origin }) => new URL(origin).port)
  const ports = { 3001: first, 3002: second, 8080: await freePort() }
  writeFileSync(
    join(folder, 'nginx.conf'),
    configuration.replace(/(?<=127\.0\.0\.1:)\d+/g, (port) => ports[port]),
  )
  const nginx = start('nginx', ['-p', folder, '-c', 'nginx.conf', '-e', 'stderr'], {
    PATH: `${process.env.PATH}:/usr/sbin`,
  })
  onTestFinished(async () => {
    await nginx.stop()
    rmSync(folder, { recursive: true })
  })
  const origin = `http://127.0.0.1:${ports[8080]}`
  await vi
    .waitFor(() => fetch(`${origin}/openapi.json`), { timeout: 30_000 })
    .catch(() => expect.fail(`nginx did not start: ${nginx.output}`))
  return { origin, log: () => readFileSync(join(folder, 'access.log'), 'utf8') }
}

/** Has the clients ask for a URL in turn, several times over. */
async function takeTurns(url) {
  const answers = []
  for (let round = 0; round < 5; round++) {
    for (const [client, [headers, mark]] of Object.entries(clients)) {
      const response = await fetch(url, { headers })
      const body = await response.text()
      const own = response.status === 200 && mark.test(body)
      answers.push({ client, own, body, hit: response.headers.get('x-cache') === 'HIT' })
    }
  }
  return answers
}

describe('two replicas behind the nginx configuration of docs/deployment.md', () => {
  test.each(['/movies', '/movies/1'])('%s: each client gets its own response', async (path) => {
    const nginx = await startNginx()
    const answers = await takeTurns(nginx.origin + path)

    expect(answers.filter(({ own }) => !own)).toEqual([])
    const servedFromCache = new Set(answers.filter(({ hit }) => hit).map(({ client }) => client))
    expect(servedFromCache).toEqual(new Set(Object.keys(clients).filter((client) => client !== 'admin')))
    for (const { origin } of replicas)
      expect(nginx.log()).toContain(`GET ${path} HTTP/1.1 200 MISS ${new URL(origin).host}\n`)
  })

  test("it is Vary that keeps them apart: without it, they get each other's", async () => {
    const nginx = await startNginx(
      documented.replace('proxy_cache responses;', '$& proxy_ignore_headers Vary;'),
    )
    const answers = await takeTurns(`${nginx.origin}/movies/1`)

    expect(answers.filter(({ own }) => !own).map(({ client }) => client)).toEqual(
      expect.arrayContaining(['xml', 'german', 'germanByCookie']),
    )
  })

  test("one replica shows the other's flash message, to its owner alone", async () => {
    const nginx = await startNginx()
    const list = async (headers) =>
      (await fetch(`${nginx.origin}/movies`, { headers: { accept: BROWSER, ...headers } })).text()
    await list()
    const posted = await fetch(`${nginx.origin}/movies`, {
      method: 'POST',
      headers: { accept: BROWSER },
      body: new URLSearchParams({ title: 'Rashomon', year: '1950' }),
      redirect: 'manual',
    })
    const cookie = posted.headers.getSetCookie()[0].split(';')[0]

    expect(await list({ cookie })).toContain('“Rashomon” was added.')
    expect(await list()).not.toContain('was added')
    const [, , wrote, showed] = nginx.log().match(/\S+$/gm)
    expect(new Set([wrote, showed])).toEqual(new Set(replicas.map(({ origin }) => new URL(origin).host)))
  })
})
