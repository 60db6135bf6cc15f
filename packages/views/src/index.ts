export { views, views as default, type ViewsOptions } from './plugin.js'
