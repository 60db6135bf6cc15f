import { execFile, spawn } from 'node:child_process'
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { promisify } from 'node:util'
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest'
import { freePort } from './support/ports.js'

const root = join(import.meta.dirname, '..')
const read = (...path) => readFileSync(join(root, ...path), 'utf8')
const published = readdirSync(join(root, 'packages')).filter(
  (name) => !JSON.parse(read('packages', name, 'package.json')).private,
)
const { devDependencies, peerDependenciesMeta } = JSON.parse(read('package.json'))
const pinned = (...names) => names.map((name) => `${name}@${devDependencies[name]}`)
const TYPED = pinned('@sinclair/typebox', '@fastify/type-provider-typebox', '@types/node')

const scratch = mkdtempSync(join(tmpdir(), 'fastify-conneg-'))
const tarballs = {}
const BUNDLE = '../bundle.cjs'

/** Gives a command's output. A failure's message has all that the command printed. */
async function run(cwd, command, ...args) {
  try {
    return (await promisify(execFile)(command, args, { cwd })).stdout.trim()
  } catch (error) {
    throw new Error(`${error.message}\n${error.stdout}`, { cause: error })
  }
}

const tool = (cwd, name, ...args) => run(cwd, join(root, 'node_modules/.bin', name), ...args)
const evaluate = (cwd, type, code) => run(cwd, process.execPath, `--input-type=${type}`, '--eval', code)

/** Installs into a project outside the checkout, which is made if need be. */
async function install(name, ...specs) {
  const folder = join(scratch, name)
  if (mkdirSync(folder, { recursive: true })) writeFileSync(join(folder, 'package.json'), '{}')
  await run(folder, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', ...specs)
  return folder
}

/** Compiles files as a strict consumer would, with the libraries' own declarations checked too. */
function compile(folder, files, ...flags) {
  for (const [name, code] of Object.entries(files)) writeFileSync(join(folder, name), code)
  const strictly = ['--strict', '--exactOptionalPropertyTypes', '--noUncheckedIndexedAccess']
  const target = ['--module', 'nodenext', '--target', 'es2023', '--lib', 'es2023', '--types', 'node']
  return tool(folder, 'tsc', ...strictly, ...target, ...flags, ...Object.keys(files))
}

// The guides' test follows the README with TypeBox 1. This one covers 0.34, which is no peer.
const example = /^```ts\n([^]*?)^```/m.exec(read('README.md'))[1].replace("'typebox'", "'@sinclair/typebox'")
// CommonJS has no top-level await.
const IMPORT = /^import [^]*?['"]$/gm
const exampleAsCommonJs = `${example.match(IMPORT).join('\n')}\nvoid (async () => {${example.replace(IMPORT, '')}})()`

const TYPED_CONSUMER = `
import type { TypeBoxTypeProvider } from '@fastify/type-provider-typebox'
import { Type } from '@sinclair/typebox'
import Fastify from 'fastify'
import conneg, { createClient } from 'fastify-conneg'

const Movie = Type.Object({ title: Type.String() })
const app = Fastify().withTypeProvider<TypeBoxTypeProvider>()
await app.register(conneg, { strategies: ['accept'] })
app.addInterceptor({ include: ['/**'] }).addExceptionHandler({ status: 500 })
app.post('/', { produces: ['csv'], view: 'show', schema: { body: Movie } }, (request) => {
  // @ts-expect-error The title is a string.
  request.body.title satisfies number
  return request.negotiated.name satisfies string
})
// @ts-expect-error A number is no format.
app.get('/', { produces: 1 }, () => 1)

const client = createClient()
const { body } = await client.post('/', { body: { title: 'Ran' }, schema: { body: Movie, response: Movie } })
body.title satisfies string
// @ts-expect-error The schema has no year.
body.year
// @ts-expect-error The title is missing.
await client.post('/', { body: {}, schema: { body: Movie } })
// @ts-expect-error Plain JSON Schema gives no type.
;(await client.get('/', { schema: { response: { type: 'object' } } })).body.title
;(await client.get<{ id: number }>('/', { schema: { response: { type: 'object' } } })).body.id satisfies number
// @ts-expect-error A GET has no body.
await client.get('/', { body: {} })
`

beforeAll(async () => {
  const folders = published.map((name) => `./packages/${name}`)
  const packed = JSON.parse(
    await run(root, 'npm', 'pack', '--json', '--pack-destination', scratch, ...folders),
  )
  for (const [index, name] of published.entries())
    tarballs[name] = { ...packed[index], path: join(scratch, packed[index].filename) }
})
afterAll(() => rmSync(scratch, { recursive: true, force: true }))

describe.each(published)('the tarball of %s', (name) => {
  test('holds its build, a README and the licence, and no test', () => {
    const files = tarballs[name].files.map(({ path }) => path)
    expect(files.filter((path) => !path.startsWith('dist/')).sort()).toEqual([
      'LICENSE',
      'README.md',
      'package.json',
    ])
    expect(files.filter((path) => path.includes('.test.'))).toEqual([])
    expect(read('packages', name, 'LICENSE')).toBe(read('LICENSE'))
  })

  test('passes publint and Are the Types Wrong', async () => {
    const { path } = tarballs[name]
    await Promise.all([
      tool(scratch, 'publint', '--strict', path),
      tool(scratch, 'attw', '--profile', 'esm-only', path),
    ])
  })
})

describe.each([
  ['the tarballs', () => Object.values(tarballs).map(({ path }) => path)],
  // This takes what is committed, and builds it.
  ['the git URL', () => [`git+${pathToFileURL(root)}`]],
])('an install from %s', (name, specs) => {
  let folder
  beforeAll(async () => {
    folder = await install(
      name.replaceAll(' ', '-'),
      'fastify',
      ...specs(),
      ...TYPED,
      ...pinned('ajv-errors'),
    )
    await compile(folder, {
      'example.mts': example,
      'example.cts': exampleAsCommonJs,
      'typed.mts': TYPED_CONSUMER,
    })
    await tool(folder, 'esbuild', 'example.cjs', '--bundle', '--platform=node', `--outfile=${BUNDLE}`)
  })

  test('has one copy of Fastify', async () => {
    const copies = JSON.parse(await run(folder, 'npm', 'query', '#fastify'))
    expect(copies.map(({ location }) => location)).toEqual(['node_modules/fastify'])
  })

  test('bundles no dependency, and shares Ajv with the app', async () => {
    const query = async (selector) => JSON.parse(await run(folder, 'npm', 'query', selector))
    expect((await query('*')).filter(({ inBundle }) => inBundle).map(({ location }) => location)).toEqual([])
    expect((await query('#ajv')).map(({ location }) => location)).toEqual(['node_modules/ajv'])
  })

  test("validates with the app's Ajv, its plugins and its keywords, beside an xml keyword", async () => {
    const output = await evaluate(
      folder,
      'module',
      `import { _ } from 'ajv'
      import ajvErrors from 'ajv-errors'
      import Fastify from 'fastify'
      import conneg from 'fastify-conneg'
      const even = (ajv) => ajv.addKeyword({ keyword: 'even', code: (context) => context.fail(_\`\${context.data} % 2\`) })
      const app = Fastify({ ajv: { customOptions: { allErrors: true }, plugins: [ajvErrors, even] } })
      await app.register(conneg)
      const properties = {
        id: { type: 'integer', even: true, xml: { attribute: true } },
        day: { type: 'string', format: 'date', formatMinimum: '2020-01-01' },
        name: { type: 'string', minLength: 2, errorMessage: 'is too short' },
      }
      app.post('/', { schema: { body: { type: 'object', properties } } }, (request) => request.body)
      for (const payload of ['<r id="2"><day>2021-01-01</day></r>', '<r id="3"/>', '<r><day>2019-01-01</day></r>', '<r><name>a</name></r>']) {
        const response = await app.inject({ method: 'POST', url: '/', payload, headers: { 'content-type': 'application/xml' } })
        console.log(response.statusCode, response.json().detail ?? response.body)
      }`,
    )
    expect(output.split('\n')).toEqual([
      '200 {"id":2,"day":"2021-01-01"}',
      '400 body/id must pass "even" keyword validation',
      '400 body/day should be >= 2020-01-01',
      '400 body/name is too short',
    ])
  })

  test('runs the command through npx, and an app on its output loads none of the command', async () => {
    writeFileSync(
      join(folder, 'fee.xsd'),
      `<schema xmlns="http://www.w3.org/2001/XMLSchema">
        <element name="Fee"><complexType><attribute name="sum" type="decimal" use="required"/></complexType></element>
      </schema>`,
    )
    const command = (...args) => run(folder, 'npx', '--no', '--', 'fastify-conneg', ...args)
    expect(await command('--help')).toContain('Exit codes')
    await expect(command('xsd', 'fee.xsd', '--out', 'fee', '--check')).rejects.toMatchObject({
      cause: { code: 1 },
    })
    expect(await command('xsd', 'fee.xsd', '--out', 'fee')).toContain('exports Fee and xsd')
    writeFileSync(join(folder, 'fee/package.json'), '{ "type": "module" }')

    await compile(
      folder,
      {
        'fee.mts': `import type { TypeBoxTypeProvider } from '@fastify/type-provider-typebox'
      import { Session } from 'node:inspector'
      import Fastify from 'fastify'
      import conneg from 'fastify-conneg'
      import { Fee } from './fee/index.js'
      const app = Fastify().withTypeProvider<TypeBoxTypeProvider>()
      await app.register(conneg)
      app.post('/', { consumes: 'xml', schema: { body: Fee } }, ({ body }) => body.sum satisfies string)
      const headers = { 'content-type': 'application/xml' }
      console.log((await app.inject({ method: 'POST', url: '/', headers, payload: '<Fee sum="1.50"/>' })).body)
      const session = new Session()
      session.connect()
      session.on('Debugger.scriptParsed', ({ params }) => console.log(params.url))
      session.post('Debugger.enable')`,
      },
      '--skipLibCheck',
    )
    const [answer, ...loaded] = (await run(folder, process.execPath, 'fee.mjs')).split('\n')
    expect(answer).toBe('1.50')
    const own = loaded.filter((url) => /node_modules\/@?fastify-conneg\//.test(url))
    expect(own).not.toEqual([])
    expect(own.filter((url) => readFileSync(new URL(url), 'utf8').includes('Exit codes'))).toEqual([])
  })

  test('brings no optional peer', () => {
    const peers = Object.keys(peerDependenciesMeta)
    expect(peers.filter((peer) => existsSync(join(folder, 'node_modules', peer)))).toEqual([])
  })

  // The bundle is outside the project, and so away from its node_modules.
  test.each(['example.mjs', 'example.cjs', BUNDLE])("runs the README's example as %s", async (file) => {
    const port = await freePort()
    const env = { ...process.env, PORT: String(port) }
    const server = spawn(process.execPath, [file], {
      cwd: folder,
      env,
      stdio: ['ignore', 'ignore', 'inherit'],
    })
    onTestFinished(() => void server.kill())
    const request = {
      method: 'POST',
      headers: { 'content-type': 'application/xml', accept: 'text/csv' },
      body: '<movie id="1"><title>Metropolis</title></movie>',
    }
    const response = await vi.waitFor(() => fetch(`http://localhost:${port}/movies`, request), 60_000)
    expect([response.status, response.headers.get('content-type')]).toEqual([201, 'text/csv; charset=utf-8'])
    expect(await response.text()).toMatch(/title.*\r\n.*Metropolis/)
  })

  test('can be registered straight from require(), and loads the library of every format', async () => {
    const formats = ['json', 'xml', 'csv', 'yaml', 'ndjson', 'cbor', 'msgpack']
    const output = await evaluate(
      folder,
      'commonjs',
      `const { createClient } = require('fastify-conneg')
      const formats = ${JSON.stringify(formats)}
      const Rows = { type: 'array', items: { type: 'object', properties: { id: { type: 'integer' } } } }
      const app = require('fastify')()
      app.register(require('fastify-conneg'), { produces: formats, consumes: formats })
      app.after(() => app.post('/', { schema: { body: Rows, response: { 200: Rows } } }, (request) => request.body))
      app.listen({ host: '127.0.0.1', port: 0 }).then(async (baseUrl) => {
        for (const format of formats) {
          const client = createClient({ baseUrl, accept: format, contentType: format })
          const { body } = await client.post('/', { body: [{ id: 7 }], schema: { body: Rows, response: Rows } })
          console.log(format, JSON.stringify(body))
        }
        await app.close()
      })`,
    )
    expect(output.split('\n')).toEqual(formats.map((format) => `${format} [{"id":7}]`))
  })
})

test.each([
  ['converters', {}, `app.get('/', { produces: 'xml' }, () => ({ id: 1 }))`, '<id>1</id>'],
  [
    'exceptions',
    {},
    `app.get('/', () => { throw new plugin.Problem({ status: 409 }) })`,
    '"title":"Conflict"',
  ],
  ['interceptors', {}, `app.addInterceptor({ after: () => 'changed' }).get('/', () => 'plain')`, 'changed'],
  [
    'views',
    { views: { locale: { supported: ['de'] } } },
    `app.get('/', ({ locale }) => ({ locale }))`,
    '"de"',
  ],
])("the tarball of %s works with core's alone", async (name, options, setUp, expected) => {
  const own = ['model', 'core', name, ...(name === 'converters' ? ['xml', 'tables'] : [])]
  const folder = await install(name, 'fastify', ...own.map((each) => tarballs[each].path))
  expect(readdirSync(join(folder, 'node_modules/@fastify-conneg')).sort()).toEqual(own.sort())
  const output = await evaluate(
    folder,
    'module',
    `import Fastify from 'fastify'
    import core from '@fastify-conneg/core'
    import * as plugin from '@fastify-conneg/${name}'
    const app = Fastify()
    await app.register(core).register(plugin.default, ${JSON.stringify(options)})
    ${setUp}
    console.log((await app.inject('/')).body)`,
  )
  expect(output).toContain(expected)
})

describe('the tarball of the client', () => {
  const own = () =>
    ['model', 'core', 'xml', 'tables', 'converters', 'client'].map((name) => tarballs[name].path)

  test('works where Fastify is not even installed', async () => {
    const folder = await install('client', '--omit=peer', ...own())
    expect(readdirSync(join(folder, 'node_modules'))).not.toContain('fastify')
    const output = await evaluate(
      folder,
      'module',
      `import { createServer } from 'node:http'
      import { createClient } from '@fastify-conneg/client'
      const server = createServer((request, response) => {
        request.pipe(response.setHeader('content-type', request.headers['content-type']))
      })
      server.listen(0, '127.0.0.1', async () => {
        const client = createClient({ baseUrl: 'http://127.0.0.1:' + server.address().port })
        for (const contentType of ['json', 'xml', 'yaml'])
          console.log((await client.post('/', { contentType, body: { title: 'Ran' } })).body.title)
        server.close()
      })`,
    )
    expect(output).toBe('Ran\nRan\nRan')
  })

  test('takes its types from typebox 1.x', async () => {
    const folder = await install('client', ...own(), ...pinned('typebox', '@types/node'))
    const code = `
      import { createClient } from '@fastify-conneg/client'
      import Type from 'typebox'
      const Movie = Type.Object({ title: Type.String(), year: Type.Optional(Type.Integer()) })
      const { body } = await createClient().put('/', { body: { title: 'Ran' }, schema: { body: Movie, response: Movie } })
      body satisfies { title: string; year?: number }
      // @ts-expect-error The schema has no director.
      body.director
      // @ts-expect-error The title is a string.
      await createClient().put('/', { body: { title: 1 }, schema: { body: Movie } })`
    // Checking the declarations of typebox itself would take longer than all the other compiling here.
    expect(await compile(folder, { 'typed.mts': code }, '--skipLibCheck')).toBe('')
  })
})
