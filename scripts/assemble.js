// Copies the type declarations of all packages into dist/, for the single package that an install from git provides.
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { dirname, posix } from 'node:path'

const OWN_IMPORT = /(?<=(?:from |import |import\(|declare module )['"])@fastify-conneg\/[\w/]+/g

rmSync('dist', { recursive: true, force: true })
for (const name of readdirSync('packages')) {
  if (JSON.parse(readFileSync(`packages/${name}/package.json`, 'utf8')).private) continue
  for (const file of readdirSync(`packages/${name}/dist`, { recursive: true })) {
    if (!file.endsWith('.d.ts')) continue
    const target = posix.join('dist', name, file.replaceAll('\\', '/'))
    const text = readFileSync(`packages/${name}/dist/${file}`, 'utf8').replace(OWN_IMPORT, (specifier) => {
      const [, other, ...subpath] = specifier.split('/')
      const entry = subpath.join('/') || 'index'
      return `./${posix.relative(posix.dirname(target), `dist/${other}/${entry}.js`)}`
    })
    mkdirSync(dirname(target), { recursive: true })
    writeFileSync(target, text)
  }
}
