import { readFileSync } from 'node:fs'
import { runInThisContext } from 'node:vm'
import { transformSync } from 'esbuild'
import { expect, test } from 'vitest'
import { createApp, DECLARATION, get, post } from './support/app.js'

const page = readFileSync(new URL('../docs/reference/xml.md', import.meta.url), 'utf8')
const [introduction, ...sections] = page.split('\n## Mappings\n')[1].split('\n## ')[0].split('\n### ')
const blockOf = (text, language) => text.split(`\`\`\`${language}\n`)[1].split('\n```')[0]

test.each(sections.map((section) => [section.split('\n')[0], section]))(
  'docs/reference/xml.md: %s',
  async (_title, section) => {
    const source = `(() => {\n${blockOf(introduction, 'ts')}\n${blockOf(section, 'ts')}\nreturn { schema, data } })()`
    const { schema, data } = runInThisContext(transformSync(source, { loader: 'ts' }).code)
    const xml = blockOf(section, 'xml')
    const app = await createApp({ pretty: true })
    app.get('/', { schema: { response: { 200: schema } } }, () => data)
    app.post('/', { schema: { body: schema } }, (request) => request.body)

    expect((await get(app, '/', 'application/xml')).body).toBe(`${DECLARATION}\n${xml}`)
    expect((await post(app, '/', 'application/xml', xml, { accept: 'application/json' })).json()).toEqual(
      data,
    )
  },
)
