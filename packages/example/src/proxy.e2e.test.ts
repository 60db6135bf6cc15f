import { randomBytes } from 'node:crypto'
import { chmodSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { createClient } from 'fastify-conneg'
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest'
import { freePort } from '../../../test/support/ports.js'
import { BROWSER } from '../test/app.js'
import { start, startExample } from '../test/processes.js'

const manual = readFileSync(join(import.meta.dirname, '../../../docs/reference/deployment.md'), 'utf8')
const documented = /^```nginx\n([^]*?)^```/m.exec(manual)[1]

const ADMIN_TOKEN = randomBytes(16).toString('hex')
const english = /<html lang="en">/
const german = /<html lang="de">/

// Each client's headers, and how to recognise the response that is meant for it.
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

/** Runs nginx in its own folder, with the ports in the configuration changed to free ones. */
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

async function ask(url, headers, init = {}) {
  const response = await fetch(url, { ...init, headers })
  const [etag, cache, type] = ['etag', 'x-cache', 'content-type'].map((name) => response.headers.get(name))
  return { status: response.status, etag, cache, type: type?.split(';')[0], body: await response.text() }
}

/** Makes the clients request a URL in turn, several times. */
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

describe('two replicas behind the nginx configuration of docs/reference/deployment.md', () => {
  test.each(['/movies', '/movies/1'])('%s: each client gets its own response', async (path) => {
    const nginx = await startNginx()
    const answers = await takeTurns(nginx.origin + path)

    expect(answers.filter(({ own }) => !own)).toEqual([])
    const servedFromCache = new Set(answers.filter(({ hit }) => hit).map(({ client }) => client))
    expect(servedFromCache).toEqual(new Set(Object.keys(clients).filter((client) => client !== 'admin')))
    for (const { origin } of replicas)
      expect(nginx.log()).toContain(`GET ${path} HTTP/1.1 200 MISS ${new URL(origin).host}\n`)
  })

  test("Vary keeps the responses apart: without it, clients get each other's", async () => {
    const nginx = await startNginx(
      documented.replace('proxy_cache responses;', '$& proxy_ignore_headers Vary;'),
    )
    const answers = await takeTurns(`${nginx.origin}/movies/1`)

    expect(answers.filter(({ own }) => !own).map(({ client }) => client)).toEqual(
      expect.arrayContaining(['xml', 'german', 'germanByCookie']),
    )
  })

  // The list's ETag is a hash of its body. The film's ETag comes from its revision, before the page reads cookies.
  test.each([
    ['/movies', ['german', 'germanByCookie']],
    ['/movies/1', []],
  ])('%s: an ETag causes a 304 only for its own client', async (path, sharing) => {
    const url = (await startNginx()).origin + path
    const tags = {}
    for (const [client, [headers]] of Object.entries(clients)) tags[client] = (await ask(url, headers)).etag
    const holders = (tag) => Object.values(tags).filter((each) => each === tag).length
    expect(Object.keys(tags).filter((client) => holders(tags[client]) > 1)).toEqual(sharing)

    for (const [client, [headers, mark]] of Object.entries(clients)) {
      const others = Object.values(tags).filter((tag) => tag !== tags[client])
      expect(await ask(url, { ...headers, 'if-none-match': tags[client] }), client).toMatchObject({
        // nginx does not pass conditional headers to the app, and evaluates them only for responses that it may store.
        status: client === 'admin' ? 200 : 304,
        etag: tags[client],
      })
      expect(await ask(url, { ...headers, 'if-none-match': others.join(', ') }), client).toMatchObject({
        status: 200,
        body: expect.stringMatching(mark),
      })
    }
  })

  test('nginx revalidates each format separately, and fetches each again after a change', async () => {
    // Use a film that no other test reads, one replica, and cache entries that last one second.
    const nginx = await startNginx(
      documented
        .replace('server 127.0.0.1:3002;', '')
        .replace(
          'proxy_cache responses;',
          '$& proxy_ignore_headers Cache-Control; proxy_cache_valid 200 1s;',
        ),
    )
    const url = `${nginx.origin}/movies/2`
    const types = ['application/json', 'application/xml', 'application/yaml', 'text/html']
    const eachOnce = (cache) =>
      Promise.all(
        types.map((accept) =>
          vi.waitUntil(
            () => ask(url, { accept }).then((answer) => cache.includes(answer.cache) && answer),
            30_000,
          ),
        ),
      )
    const first = []
    for (const accept of types) first.push(await ask(url, { accept }))
    expect(first.map(({ type }) => type)).toEqual(types)
    expect(await eachOnce(['REVALIDATED'])).toEqual(
      first.map((answer) => ({ ...answer, cache: 'REVALIDATED' })),
    )

    const put = (title, tag) =>
      ask(
        url,
        { 'content-type': 'application/json', 'if-match': tag },
        { method: 'PUT', body: JSON.stringify({ title, year: 1922 }) },
      )
    expect((await put('Renamed', first[1].etag)).status).toBe(200)
    expect((await put('Lost', first[0].etag)).status).toBe(412)
    expect(await eachOnce(['EXPIRED', 'MISS'])).toMatchObject(
      types.map((type) => ({ type, body: expect.stringContaining('Renamed') })),
    )
  })

  test('events are not buffered', async () => {
    const events = createClient({ baseUrl: (await startNginx()).origin }).events('/movies/added?after=15')
    expect((await events.next()).value).toMatchObject({ name: 'added', id: '16' })
    await events.return()
  })

  test("one replica shows the other's flash message, only to its owner", async () => {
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
