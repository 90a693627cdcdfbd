from panel.compat.finder import install

install()
