import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { shell } from './support/guide-reader.js'
import { read, root } from './support/pages.js'

// What docs/reference/commonjs.md says, in a CommonJS project that has installed the build.

const folder = mkdtempSync(join(tmpdir(), 'fastify-conneg-commonjs-'))
const save = (name, text) => writeFileSync(join(folder, name), text)
const ANSWER = '<?xml version="1.0" encoding="UTF-8"?><response><id>1</id></response>\n'
const PRINT = "void app.inject('/').then(({ body }) => console.log(body))"
const [, sample] = /^```js\n([^]*?)^```/m.exec(read('docs/reference/commonjs.md'))

beforeAll(async () => {
  save('package.json', '{}')
  await shell(root, `tar -czf '${folder}/build.tgz' ./package.json ./dist`)
  await shell(folder, 'npm install fastify ./build.tgz typescript@5.9 @types/node@20')
})
afterAll(() => rmSync(folder, { recursive: true, force: true }))

test("Node's require() runs the page's sample", async () => {
  save('sample.js', sample + PRINT)
  expect(await shell(folder, 'node sample.js')).toBe(ANSWER)
})

describe('TypeScript', () => {
  const imports =
    "import Fastify from 'fastify'\nimport conneg from 'fastify-conneg'\nconst app = Fastify()\n"
  function compileAndRun(version, module) {
    const tsc = join(version === '6' ? root : folder, 'node_modules/.bin/tsc')
    save('app.ts', imports + sample.replace(/^const .*\n/gm, '') + PRINT)
    const flags = '--strict --skipLibCheck --esModuleInterop --target es2022 --types node'
    return shell(
      folder,
      `'${tsc}' ${flags} --module ${module} app.ts\ngrep -q 'require(' app.js\nnode app.js`,
    )
  }

  test.each([
    ['5.9', 'commonjs'],
    ['5.9', 'nodenext'],
    ['5.9', 'node20'],
    ['6', 'node20'],
    ['6', 'commonjs'],
  ])('%s compiles an import under %s', async (version, module) => {
    expect(await compileAndRun(version, module)).toBe(ANSWER)
  })

  test.each([
    ['5.9', 'node16', 'TS1479'],
    ['6', 'node18', 'TS1479'],
  ])('%s refuses an import under %s', async (version, module, code) => {
    await expect(compileAndRun(version, module)).rejects.toThrow(code)
  })
})

describe('Jest', () => {
  const everyFormat = (load) => `
    test.each(['json', 'xml', 'csv', 'xlsx', 'yaml', 'ndjson', 'cbor', 'msgpack'])('%s', async (format) => {
      const { conneg, createClient } = ${load}
      const Rows = { type: 'array', items: { type: 'object', properties: { id: { type: 'integer' } } } }
      const app = Fastify()
      await app.register(conneg, { produces: format, consumes: format })
      app.post('/', { schema: { body: Rows, response: { 200: Rows } } }, (request) => request.body)
      const baseUrl = await app.listen({ host: '127.0.0.1', port: 0 })
      const client = createClient({ baseUrl, accept: format, contentType: format })
      const call = client.post('/', { body: [{ id: 7 }], schema: { body: Rows, response: Rows } })
      expect((await call.finally(() => app.close())).body).toEqual([{ id: 7 }])
    })`
  const requiring = (load) => `const Fastify = require('fastify')\n${everyFormat(load)}`
  const REQUIRES = requiring("require('fastify-conneg')")
  const PASSED = '8 passed, 8 total'
  const REFUSED = 'Must use import to load ES Module'

  function jest(name, code, flag = '--experimental-vm-modules') {
    save(name, code)
    const command = `'${root}/node_modules/.bin/jest' --runInBand --no-colors ${name}`
    return shell(folder, `NODE_OPTIONS=${flag} ${command} 2>&1 || true`)
  }

  test('takes import under the flag', async () => {
    const code = `import Fastify from 'fastify'\nimport * as suite from 'fastify-conneg'\n${everyFormat('suite')}`
    expect(await jest('static.test.mjs', code)).toContain(PASSED)
  })

  test('takes import() in CommonJS under the flag', async () => {
    expect(await jest('dynamic.test.js', requiring("await import('fastify-conneg')"))).toContain(PASSED)
  })

  test('takes require() under the flag, from Node 24.9', async () => {
    const [major, minor] = process.versions.node.split('.').map(Number)
    const isRecent = major > 24 || (major === 24 && minor >= 9)
    expect(await jest('require.test.js', REQUIRES)).toContain(isRecent ? PASSED : REFUSED)
  })

  test('refuses require() without the flag', async () => {
    expect(await jest('require.test.js', REQUIRES, '')).toContain(REFUSED)
  })
})
