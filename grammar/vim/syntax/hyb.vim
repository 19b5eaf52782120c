" Highlighting for hybc's .hyb models.
if exists('b:current_syntax')
  finish
endif
scriptencoding utf-8

let s:name = '[[:lower:][:upper:]_]\k*'
let s:number = '%(\d[0-9_]*%(\.\.@!)?[0-9_]*|\.@1<!\.\d[0-9_]*)%([eE][-+]?\d+)?'
let s:group = '\(%([^()]|\([^()]*\))*\)'
let s:indices = '\[%([^][]|\[[^][]*\])*\]'
" F, G and U are operators only where a bound and an operand follow.
let s:limit = '%(' . s:number . '\k@!\.@!|' . s:name . '>%(' . s:indices . ')?[([]@!|' . s:name . '%(\([^(),]*[<>≤≥])@=|' . s:group . ')'
let s:operand = '%([(¬]|!\=@!|\d|%(%(and|or|implies|then|else|goto|in|at|expect|when|urgent|invariant)>)@!' . s:name . ">%(['′’])@!)"
let s:bounded = '%(%(\s*\[[^]]*,)@=\s*' . s:indices . '\s*' . s:operand . '|\s*%(\<\=|≤)\s*' . s:limit . '\s*' . s:operand . ')@='

syntax match hybOperator '[-+*/^<>=!&|~≤≥≠¬∧∨−×·]\|:=\|\.\.'
execute 'syntax match hybNumber /\v\k@<!' . s:number . '/'
syntax match hybFunction '\v<%(exp|exprel|expm1|ln|log|log1p|log10|log2|sqrt|pow|abs|sign|min|max|floor|ceil|round|factorial|mod|sin|cos|tan|asin|acos|atan|atan2|sinh|cosh|tanh|erf|tgamma|lgamma|uniform|normal|lognormal|loguniform|exponential|gamma|bernoulli|beta|weibull|poisson|truncnormal)\('he=e-1
execute 'syntax match hybMode /\v<' . s:name . '\.' . s:name . '/'
execute 'syntax match hybMode /\v<' . s:name . '%(' . s:indices . '\.\.@!)@=|%(\]\.)@2<=' . s:name . '/'
execute 'syntax match hybDerivative /\v<' . s:name . '%(' . s:indices . "['′’])@=/"
execute 'syntax match hybDerivative /\v<' . s:name . "['′’]/"
execute 'syntax match hybTemporal /\v<%([FGU]|max|min)>' . s:bounded . '/'
syntax match hybTemporal '\v<%(max|min)\[@='
execute 'syntax match hybTemporal /\v<%(integral|mean|duration|first|count|period)>%(%(\s*' . s:indices . '|\s*%(\<\=|≤)\s*' . s:limit . ')\s*\()@=/'
execute 'syntax match hybTemporal /\v<%([PED]\s*\=\s*\?|P%(\s*%([<>]\=?|[≤≥])\s*%(' . s:number . '|' . s:name . '|' . s:group . ')\s*\[)@=)/'
syntax match hybKeyword '\v<%(linear|hold)%(\s*[{"])@=|%([}"]\s*)@9<=repeat>|<at%(\s+[^][]*\]\s*%($|#|expect))@='

execute 'syntax match hybKeyword /\v<spread%(\s+' . s:number . '\s*\%)@=|%(\%\s*)@9<=of%(\s+' . s:name . ')@=/'
execute 'syntax match hybKeyword /\v%(\([^()]*[])[:alnum:]_] )@80<=at%(\s+%(' . s:number . '|' . s:name . ')\s*\))@=/'

syntax match hybTemporal '\v<margin%(\s*\()@='
execute 'syntax match hybKeyword /\v<precision%(\s+' . s:number . '\s*\%)@=|%(%(^|[]%])\s*)@40<=guide%(\s+%([-(0-9]|' . s:name . ">%(['′’]|\\s*[=~,])@!))@=/"

" The words of a loop can be names too.
execute 'syntax match hybKeyword /\v<for%(\s+' . s:name . '\s+in>)@=/'
execute 'syntax match hybFunction /\v<%(sum|product|all|any)%(\(\s*' . s:name . '\s+in>)@=/'
execute 'syntax match hybKeyword /\v%(<automaton\s+' . s:name . '%(' . s:indices . ')?\s+)@80<=independent>/'

" The words of a transition can be names too. They are keywords where a value follows with no operator between.
" A sign or a bracket could follow a name as well, so there the line must go on to a `goto` or a block.
let s:declaration = '<%(model|step|probes|tolerance|param|var|let|fn|signal|flow|mode|automaton|init|scenario|property|include)>'
let s:value = '\s+%(\.?\d|%(%(and|or|implies|then|else|goto|in|expect|when|urgent|invariant)>|' . s:declaration . ')@!' . s:name . ">%(['′’]|\\s*%(:?\\=\\=@!|\\~))@!)"
let s:sign = '\s*%([-−(¬]|!\=@!)'
let s:to_goto = '%(%(%(' . s:declaration . ")@![^{}#:'])*%(<goto>|\\{))@="
let s:trigger = '<%(rate|after|every|at|on)>'
let s:starts_item = '%(%(^|[{};])\s*)@40<='
let s:no_operator = '%([-+*/^=<>] ?)@2<!'
for s:pattern in [
      \ s:starts_item . s:trigger . '%(' . s:value . '|' . s:to_goto . s:sign . ')@=',
      \ s:no_operator . '%(' . s:trigger . '|<from>)%(' . s:to_goto . s:value . ')@=',
      \ '%([0-9)] )@2<=from%(' . s:to_goto . s:sign . ')@=',
      \ '%(%(^|[{,;])\s*)@40<=emit%(' . s:value . ')@=',
      \ s:no_operator . '<emit%(\s+' . s:name . '%(' . s:indices . ')?\s*\})@=']
  execute 'syntax match hybKeyword "\v' . s:pattern . '"'
endfor

syntax keyword hybDeclaration step probes tolerance param var let signal flow include
syntax keyword hybDeclaration model fn automaton scenario property nextgroup=hybTitle skipwhite
syntax keyword hybDeclaration mode init nextgroup=hybModeName skipwhite
syntax keyword hybKeyword goto nextgroup=hybModeName skipwhite
syntax keyword hybKeyword when urgent invariant in expect if then else and or not implies
syntax keyword hybConstant true false time default
execute 'syntax match hybTitle /\v' . s:name . '/ contained'
execute 'syntax match hybModeName /\v' . s:name . '%(\.' . s:name . ')?/ contained'

syntax region hybString start='"' end='"' oneline
syntax match hybComment '\(#\|//\).*' contains=@Spell

highlight default link hybComment Comment
highlight default link hybConstant Constant
highlight default link hybDeclaration Define
highlight default link hybDerivative Identifier
highlight default link hybFunction Function
highlight default link hybKeyword Keyword
highlight default link hybMode Type
highlight default link hybModeName hybMode
highlight default link hybNumber Number
highlight default link hybOperator Operator
highlight default link hybString String
highlight default link hybTemporal Special
highlight default link hybTitle Function

let b:current_syntax = 'hyb'
