"""What the other packages of this distribution may use of `clarq_env`, one module a topic.

It is not for users: any release may change it.
"""
