" Checks highlights.tsv: a file, some text in it, a part of that text, and how the part must look.
" From the top of the repository: vim -es -u NONE -S grammar/tests/highlights.vim
set nocompatible encoding=utf-8 runtimepath^=grammar/vim noswapfile
filetype plugin on
syntax enable

let s:checks = readfile('grammar/tests/highlights.tsv')
for [s:file, s:context, s:part, s:expected] in map(copy(s:checks), 'split(v:val, "\t")')
  silent! %bwipeout
  execute 'edit' s:file
  let s:line = index(map(getline(1, '$'), 'stridx(v:val, s:context) >= 0'), 1) + 1
  let s:first = stridx(getline(s:line), s:context) + stridx(s:context, s:part) + 1
  for s:column in [s:first, s:first + len(s:part) - 1]
    let s:group = tolower(substitute(synIDattr(synID(s:line, s:column, 1), 'name'), '^hyb\|Name$', '', 'g'))
    call assert_equal([v:true, s:expected], [s:line > 0 ? v:true : v:false, empty(s:group) ? 'plain' : s:group], s:part . ' in ' . s:context . ' is ' . s:group)
  endfor
endfor
call writefile(v:errors + [printf('vim: %d passed, %d failed', 2 * len(s:checks) - len(v:errors), len(v:errors))], '/dev/stdout', 'a')
execute empty(v:errors) ? 'qall!' : 'cquit'
