"""Questions asked of a chain: does it transfer, walk, grip, and match the paper?"""
