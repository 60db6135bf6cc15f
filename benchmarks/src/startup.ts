import { fileURLToPath } from 'node:url'
import { filmSchema } from './films.js'
import { sendFirstMessage, interleave, launch, report } from './measure.js'

const ROUTES = 1000
/** The single package that an install from git provides. */
const INSTALLED = new URL('../../dist/preset/index.js', import.meta.url).href

/** Measures the milliseconds from before the preset's import until an app is ready. Each route has its own schemas. */
async function measureStartup(kind: string): Promise<number> {
  const { default: Fastify } = await import('fastify')
  const begun = performance.now()
  const app = Fastify()
  if (kind !== 'bare')
    await app.register(
      (await import('fastify-conneg')).default,
      kind === 'declared' ? { produces: ['json', 'xml'] } : {},
    )
  for (let index = 0; index < ROUTES; index++) {
    const schema = () => ({ ...structuredClone(filmSchema), title: `Film${index}` })
    if (index % 4 === 0)
      app.post(
        `/films${index}`,
        { schema: { body: schema(), response: { 201: schema() } } },
        async () => ({}),
      )
    else app.get(`/films${index}/:id`, { schema: { response: { 200: schema() } } }, async () => ({}))
  }
  await app.ready()
  return performance.now() - begun
}

/** Measures the milliseconds that an import takes, after importing the modules that an app would load first. */
async function measureImport(name: string, ...before: string[]): Promise<number> {
  for (const earlier of before) await import(earlier)
  const begun = performance.now()
  await import(name)
  return performance.now() - begun
}

const IMPORTS: Record<string, () => Promise<number>> = {
  importFastify: () => measureImport('fastify'),
  importPreset: () => measureImport(INSTALLED, 'fastify'),
}

export async function startup(): Promise<void> {
  const fresh = (kind: string) => async () => {
    const { child, message } = await launch<{ milliseconds: number }>(new URL(import.meta.url), [kind])
    child.kill()
    return 1000 / message.milliseconds
  }
  report(
    'Imports in a fresh process: the ratio of times',
    await interleave({ fastify: fresh('importFastify'), preset: fresh('importPreset') }, 15),
    [{ label: 'The preset, after Fastify / Fastify', of: 'fastify', to: 'preset', atMost: 0.5 }],
  )
  report(
    'Start-up with 1,000 routes: the ratio of times',
    await interleave({ bare: fresh('bare'), preset: fresh('preset'), declared: fresh('declared') }, 15),
    [
      { label: 'Routes that declare nothing / bare Fastify', of: 'bare', to: 'preset', atMost: 1.5 },
      { label: 'Routes that declare XML / bare Fastify', of: 'bare', to: 'declared', atMost: 1.5 },
    ],
  )
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const kind = process.argv[2]!
  sendFirstMessage({ milliseconds: await (IMPORTS[kind]?.() ?? measureStartup(kind)) })
}
