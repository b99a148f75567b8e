"""Epidemic models with their infected states, and R0 in closed form, worked out by hand from F and V."""

import math

SEIR = """
S' = mu*N - beta*S*I/N - mu*S
E' = beta*S*I/N - (sigma + mu)*E
I' = sigma*E - (gamma + mu)*I
R' = gamma*I - mu*R
par beta=0.5, sigma=0.2, gamma=0.1, mu=0.001, N=1000
init S=990, I=10
"""
VECTOR = """
NH = SH + IH + RH
SH' = LH - a*b*SH*IV/NH - mH*SH
IH' = a*b*SH*IV/NH - (g + mH)*IH
RH' = g*IH - mH*RH
SV' = r*(SV + EV + IV)*(1 - (SV + EV + IV)/K) - a*c*SV*IH/NH - mV*SV
EV' = a*c*SV*IH/NH - (k + mV)*EV
IV' = k*EV - mV*IV
par LH=0.4, mH=4e-5, a=0.5, b=0.4, c=0.3, g=0.14, r=0.6, K=50000, mV=0.1, k=0.12
init SH=9000, IH=1, SV=3
"""
# Kribs-Zaleta and Velasco-Hernández's SIS model with a leaky, waning vaccine, which has a backward bifurcation.
VACCINE = """
S' = mu*(S + I + V) - beta*S*I - (mu + phi)*S + c*I + theta*V
I' = beta*(S + s*V)*I - (mu + c)*I
V' = phi*S - s*beta*V*I - (mu + theta)*V
par beta=3, mu=0.01, phi=0.5, c=1, theta=0.02, s=0.1
init S=0.95, I=0.05
"""


def seir(beta=0.5, sigma=0.2, gamma=0.1, mu=0.001, N=1000):
    return beta * sigma / ((sigma + mu) * (gamma + mu))


def vector(LH=0.4, mH=4e-5, a=0.5, b=0.4, c=0.3, g=0.14, r=0.6, K=50000, mV=0.1, k=0.12):
    per_host = K * (1 - mV / r) / (LH / mH)
    return (a * a * b * c * per_host * k / ((g + mH) * (k + mV) * mV)) ** 0.5


def vaccine(beta=3, mu=0.01, phi=0.5, c=1, theta=0.02, s=0.1):
    return beta * (mu + theta + s * phi) / ((mu + c) * (mu + theta + phi))


CLASSICS = {"seir": (SEIR, "E,I", seir), "vector": (VECTOR, "IH,EV,IV", vector), "vaccine": (VACCINE, "I", vaccine)}

# Ways of writing terms, and kinds of model: (text, infected, R0).
FORMS = {
    "closed SIR": ("S'=-b*S*I\nI'=b*S*I-g*I\nR'=g*I\npar b=0.3,g=0.1\ninit S=0.9,I=0.1", "I", 3),
    "factored": ("S'=m-S*(b*I+m)\nI'=I*(b*S-g-m)\npar b=0.3,g=0.09,m=0.01\ninit S=0.5,I=0.1", "I", 3),
    "scaled": ("S'=m-g*R*S*I-m*S\nI'=-g*I*(1-R*S)\npar R=2.5,g=0.1,m=0.01\ninit S=0.5,I=0.1", "I", 2.5),
    "by subtraction": (
        "I'=b*I*(N-I-V)/N-g*I\nV'=v*(N-I-V)-w*V\npar b=0.6,g=0.1,N=50,v=0.1,w=0.2\ninit I=1",
        "I",
        4,
    ),
    "logistic SIS": ("I'=(b-g)*I-b*I^2\npar b=0.3,g=0.1\ninit I=0.1", "I", 3),
    "control": ("S'=m-m*S-(1-u)*b*S*I\nI'=b*S*I-u*b*S*I-g*I\npar b=0.4,g=0.1,m=0.01,u=0.25\ninit S=1", "I", 3),
    "linear": ("E'=b*I-s*E\nI'=s*E-g*I\npar b=0.3,g=0.1,s=0.5\ninit I=1", "E,I", 3),
    "Ross-Macdonald": (
        "x'=m*a*b*y*(1-x)-r*x\ny'=a*c*x*(1-y)-u*y\npar m=10,a=0.3,b=0.5,c=0.5,r=0.05,u=0.1\ninit x=0.01",
        "x,y",
        math.sqrt(10 * 0.3**2 * 0.25 / (0.05 * 0.1)),
    ),
    "within a host": (
        "T'=s-d*T-b*T*V\nI'=b*T*V-a*I\nV'=p*I-c*V\npar s=1e4,d=0.01,b=2e-8,a=0.5,p=1000,c=5\ninit T=1e5,V=1",
        "I,V",
        2e-8 * 1e6 * 1000 / (0.5 * 5),
    ),
    "two routes": (
        "S'=m-S*(bw*W+bi*I)-m*S\nI'=S*(bw*W+bi*I)-(g+m)*I\nW'=x*(I-W)\npar m=0.01,bw=0.2,bi=0.1,g=0.09,x=0.1\ninit S=1",
        "I,W",
        3,
    ),
    "asymptomatic, with counters": (
        "lam=b*(I+e*A)/(S+E+I+A+R)\nS'=-lam*S\nE'=lam*S-k*E\nI'=p*k*E-(g+d)*I\nA'=(1-p)*k*E-h*A\nR'=g*I+h*A\n"
        "D'=d*I\nC'=lam*S\nclock'=1\npar b=0.5,e=0.4,k=0.2,p=0.7,g=0.09,d=0.01,h=0.2\ninit S=1e6,E=20",
        "E,I,A",
        0.5 * (0.7 / 0.1 + 0.4 * 0.3 / 0.2),
    ),
    "two fates": (
        "S'=-b*S*(I+H)\nI'=b*S*(I+H)-(g+h)*I\nH'=h*I-(k+d)*H\nR'=g*I+k*H\nD'=d*H\n"
        "par b=0.3,g=0.1,h=0.05,k=0.08,d=0.02\ninit S=0.8,I=0.1,H=0.1",
        "I,H",
        0.3 / 0.15 * (1 + 0.05 / 0.1),
    ),
    "two towns": (
        "A'=-A*(b*I+c*J)\nI'=A*(b*I+c*J)-g*I\nP'=g*I\nB'=-B*(c*I+b*J)\nJ'=B*(c*I+b*J)-g*J\nQ'=g*J\n"
        "par b=0.2,c=0.1,g=0.1\ninit A=0.9,I=0.1,B=0.7,J=0.3",
        "I,J",
        3,
    ),
    "saturated treatment": (
        "S'=m-b*S*(I+T)-m*S\nI'=b*S*(I+T)-m*I-a*I/(1+I)\nT'=a*I/(1+I)-g*T\npar m=0.1,b=0.2,a=0.3,g=0.5\ninit S=1",
        "I,T",
        0.2 / 0.4 * (1 + 0.3 / 0.5),
    ),
    "two strains": (
        "S'=m-S*(a*I+b*J+m)\nI'=a*S*I-g*I\nJ'=b*S*J-h*J\npar m=0.1,a=0.2,b=0.9,g=0.1,h=0.3\ninit S=1",
        "I,J",
        3,
    ),
    "a host with an Allee effect": (
        "S'=S*(S-u)*(1-S)-b*S*I\nI'=b*S*I-g*I\npar u=0.2,b=0.3,g=0.1\ninit S=0.201,I=0.01",
        "I",
        3,
    ),
    "prey held down by a predator": (
        "S'=S*(1-S)-a*S*P-b*S*I\nI'=b*S*I-g*I-2*a*I*P\nP'=a*S*P-d*P\npar a=1,b=8,g=0.5,d=0.25\ninit S=3,P=0.001",
        "I",
        8 * 0.25 / (0.5 + 2 * 0.75),
    ),
}
