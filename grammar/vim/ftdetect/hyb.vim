autocmd BufRead,BufNewFile *.hyb set filetype=hyb
