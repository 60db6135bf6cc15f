import { describe, expect, onTestFinished, test } from 'vitest'
import { run, startExample } from '../test/processes.js'

async function started(env) {
  const example = await startExample(env)
  onTestFinished(example.stop)
  return example
}

describe('the curl commands printed at start', () => {
  test.each([{ ADMIN_TOKEN: '' }, { ADMIN_TOKEN: 'not-the-demo' }])(
    'work in a shell with %o',
    async (env) => {
      const { output } = await started(env)
      const answers = []
      for (const command of output.match(/curl .*/g))
        answers.push(
          (await run('sh', ['-c', `${command} --fail`], { env: { ...process.env, ...env } })).stdout,
        )

      expect(answers).toEqual([
        expect.stringContaining('{"id":1,"title":"Metropolis"'),
        expect.stringContaining('<movie id="1"><title>Metropolis</title>'),
        expect.stringContaining('{"id":17,"title":"Rashomon","year":1950'),
        expect.stringContaining('<movie id="17"><title>Rashomon</title><year>1950</year>'),
        expect.stringContaining('title,year,imdb\r\nMetropolis,1927,0017136\r\n'),
        expect.stringContaining('licenceFee: 382.5'),
      ])
      expect(output).not.toContain('not-the-demo')
    },
  )
})

describe('the URLs of the pages', () => {
  test.each(['/movies', '/movies/1'])('%s returns JSON to curl, and XML when asked', async (path) => {
    const { origin } = await started()
    const curl = async (...args) => (await run('curl', ['--include', origin + path, ...args])).stdout

    expect(await curl()).toMatch(/content-type: application\/json[^]*"title":"Metropolis"/)
    expect(await curl('-H', 'Accept: application/xml')).toMatch(
      /content-type: application\/xml[^]*<title>Metropolis<\/title>/,
    )
    expect(await curl('-H', 'Accept: text/html')).toMatch(/content-type: text\/html[^]*Metropolis<\/h[12]>/)
  })
})
